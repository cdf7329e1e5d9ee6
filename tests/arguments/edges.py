VIEWS = {"views": lambda image: [image[..., ::-1, :, :], image[..., ::-1, 1]]}
ARGUMENTS = {"color_gradient": [VIEWS], "contour_strength": [{}, VIEWS], "edges": [VIEWS]}
