version: 1
steps:
  - {operator: balance, light: [235, 230, 220], name: balanced}
  - {operator: equalize, name: even, write: false}
  - {operator: color_gradient, image: balanced, name: gradient}
  - {operator: select, image: balanced, specks: 3, hue: [170, 250], name: pores}
  - {operator: select_stain, image: input, name: brown}
  - {operator: measure, image: even, labels: pores, per: grain, name: grains}
  - {operator: measure, image: balanced, labels: brown, name: stained}
  - {operator: classify, image: input, samples: {version: 1, colors: {"1": [[0.181087, 0.411035,
              0.716173]], "2": [[0.518425, 0.338934, 0.17478]], "3": [[0.884516, 0.838337, 0.772246]]}}}

# What the steps leave out, as it was when this was saved. Later versions keep to it.
defaults:
  balance: {gamut: saturation}
  equalize: {per_plane: false, method: scale, mix: 0.5, gamut: saturation, weights: bt601, primaries: srgb,
      shadow_strength: 0.2, shadow_exponents: [0.3333333333333333, 3], shadow_threshold: 0.1568627450980392,
      shadow_peak: 1}
  color_gradient: {space: lab, sigma: 0, weights: bt709, primaries: srgb, combine: vector}
  select: {space: ihls, invert: false, specks: 0, holes: 0, weights: bt709, primaries: srgb}
  select_stain: {stains: hdx, stain: 2, above: 0.3, estimate: false, skip_grays: false, specks: 0, holes: 0}
  measure: {per: phase, weighted: true, estimate: false}
  classify: {texture: false, adapt: false, confidence: false}
