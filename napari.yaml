name: napari-colorspaces
display_name: Color spaces
categories: [Image Processing, Measurement, Segmentation, IO, Dataset]
contributions:
  commands:
    - id: napari-colorspaces.study
      title: Study
      python_name: napari_colorspaces.widgets.panels.study:StudyPanel
    - id: napari-colorspaces.color_space
      title: Color space
      python_name: napari_colorspaces.widgets.panels.color_space:ColorSpacePanel
    - id: napari-colorspaces.enhance
      title: Enhance
      python_name: napari_colorspaces.widgets.panels.enhance:EnhancePanel
    - id: napari-colorspaces.morphology
      title: Morphology
      python_name: napari_colorspaces.widgets.panels.morphology:MorphologyPanel
    - id: napari-colorspaces.edges
      title: Edges
      python_name: napari_colorspaces.widgets.panels.edges:EdgesPanel
    - id: napari-colorspaces.select
      title: Select
      python_name: napari_colorspaces.widgets.panels.select:SelectPanel
    - id: napari-colorspaces.grains
      title: Grains
      python_name: napari_colorspaces.widgets.panels.grains:GrainsPanel
    - id: napari-colorspaces.cells
      title: Cells
      python_name: napari_colorspaces.widgets.panels.cells:CellsPanel
    - id: napari-colorspaces.measure
      title: Measure
      python_name: napari_colorspaces.widgets.panels.measure:MeasurePanel
    - id: napari-colorspaces.count
      title: Count
      python_name: napari_colorspaces.widgets.panels.count:CountPanel
    - id: napari-colorspaces.recipe
      title: Recipe
      python_name: napari_colorspaces.widgets.panels.recipe:RecipePanel
    - id: napari-colorspaces.convert_to_srgb
      title: Convert to sRGB
      python_name: napari_colorspaces.widgets.base.srgb:convert_selected
    - id: napari-colorspaces.read
      title: Open a color image
      python_name: napari_colorspaces.layers.files:get_reader
    - id: napari-colorspaces.write_tiff
      title: Save as OME-TIFF
      python_name: napari_colorspaces.widgets.base.saving:write_tiff
    - id: napari-colorspaces.write_zarr
      title: Save as OME-Zarr
      python_name: napari_colorspaces.widgets.base.saving:write_zarr
    - id: napari-colorspaces.write_png
      title: Save as PNG
      python_name: napari_colorspaces.widgets.base.saving:write_png
    - id: napari-colorspaces.immunohistochemistry
      title: Immunohistochemistry
      python_name: napari_colorspaces.layers.samples:open_immunohistochemistry
    - id: napari-colorspaces.thin_section
      title: Synthetic thin section
      python_name: napari_colorspaces.layers.samples:open_thin_section
    - id: napari-colorspaces.thin_section_views
      title: Synthetic thin section, two views
      python_name: napari_colorspaces.layers.samples:open_thin_section_views
    - id: napari-colorspaces.ki67
      title: Synthetic tumor, stained for Ki-67
      python_name: napari_colorspaces.layers.samples.tumor:open_tumor
    - id: napari-colorspaces.mosaic
      title: Synthetic mosaic
      python_name: napari_colorspaces.layers.samples:open_mosaic

  widgets:
    - {command: napari-colorspaces.study, display_name: Study}
    - {command: napari-colorspaces.color_space, display_name: Color space}
    - {command: napari-colorspaces.enhance, display_name: Enhance}
    - {command: napari-colorspaces.morphology, display_name: Morphology}
    - {command: napari-colorspaces.edges, display_name: Edges}
    - {command: napari-colorspaces.select, display_name: Select}
    - {command: napari-colorspaces.grains, display_name: Grains}
    - {command: napari-colorspaces.cells, display_name: Cells}
    - {command: napari-colorspaces.measure, display_name: Measure}
    - {command: napari-colorspaces.count, display_name: Count}
    - {command: napari-colorspaces.recipe, display_name: Recipe}

  menus:
    napari/layers/data:
      - command: napari-colorspaces.color_space
      - command: napari-colorspaces.recipe
      - command: napari-colorspaces.convert_to_srgb
    napari/layers/filter:
      - command: napari-colorspaces.enhance
      - command: napari-colorspaces.morphology
      - command: napari-colorspaces.edges
    napari/layers/segment:
      - command: napari-colorspaces.select
      - command: napari-colorspaces.grains
      - command: napari-colorspaces.cells
    napari/layers/measure:
      - command: napari-colorspaces.study
      - command: napari-colorspaces.grains
      - command: napari-colorspaces.cells
      - command: napari-colorspaces.measure
      - command: napari-colorspaces.count

  readers:
    - command: napari-colorspaces.read
      accepts_directories: true
      filename_patterns:
        ["*.png", "*.jpg", "*.jpeg", "*.tif", "*.tiff", "*.btf", "*.tf8", "*.svs", "*.zarr",
         "*.ndpi", "*.scn", "*.bif", "*.qptiff", "*.czi", "*.lif", "*.nd2",
         "*.mrxs", "*.dcm", "*.vms", "*.vmu", "*.svslide",
         "*.geojson", "*.roi", "*.zip", "*.xml"]

  # napari prefers the writer with the fewest layer types and the longest extension. These list
  # several types, and not ".ome.tif", so that layer.save("x.tif") stays with napari's own.
  writers:
    - command: napari-colorspaces.write_tiff
      display_name: OME-TIFF
      layer_types: ["image*", "labels*", "shapes*", "points*"]
      filename_extensions: [".tif", ".tiff"]
    - command: napari-colorspaces.write_zarr
      display_name: OME-Zarr
      layer_types: ["image*", "labels*", "shapes*", "points*"]
      filename_extensions: [".zarr"]
    - command: napari-colorspaces.write_png
      display_name: PNG, 8 or 16 bits
      layer_types: ["image?", "labels?", "shapes*", "points*"]
      filename_extensions: [".png"]

  sample_data:
    - command: napari-colorspaces.immunohistochemistry
      key: immunohistochemistry
      display_name: Immunohistochemistry (scikit-image)
    - command: napari-colorspaces.thin_section
      key: thin_section
      display_name: Synthetic thin section
    - command: napari-colorspaces.thin_section_views
      key: thin_section_views
      display_name: Synthetic thin section, two views
    - command: napari-colorspaces.ki67
      key: ki67
      display_name: Synthetic tumor, stained for Ki-67
    - command: napari-colorspaces.mosaic
      key: mosaic
      display_name: Synthetic mosaic
