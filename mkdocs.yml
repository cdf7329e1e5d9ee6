site_name: napari-colorspaces
strict: true
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from elsewhere
plugins: [search]
hooks: [scripts/site_pages.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
