version: 1
steps:
  - {operator: match_colors, reference: {version: 1, light: [0.752941, 0.737255, 0.721569]}, stains: hdx,
      name: lit}
  - {operator: match_colors, image: input, reference: {version: 1, light: [0.744857, 0.733361,
          0.713696], stains: [[0.652685, 0.70514, 0.277093], [0.311038, 0.597253, 0.739286]],
        amounts: [0.632686, 0.962966]}, method: stains, stains: hdx, name: matched}
  - {operator: find_nuclei, image: input, stains: hdx, name: nuclei}
  - {operator: count_positive, image: input, nuclei: nuclei, name: index}

# What the steps leave out, as it was when this was saved. Later versions keep to it.
defaults:
  match_colors: {method: lighting, stains: hex, gamut: saturation}
  find_nuclei: {stains: hex, splitting: 0}
  count_positive: {stains: hdx, stain: 2, above: 0.2, moderate: 0.4, strong: 0.6, estimate: false, per: plane}
