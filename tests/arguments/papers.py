ARGUMENTS = {
    "color_gradient": [{"space": "helmholtz"}],
    "convert": [{"to": "helmholtz"}],
    "enhance_ihs": [{}, {"smooth": False}],
    "equalize": [{"method": "lightness"}],
    "lift_shadows": [{}, {"channel": "all"}],
}
