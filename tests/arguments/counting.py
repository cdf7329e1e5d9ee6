ARGUMENTS = {
    "sample_points": [{"image": lambda image: image > image.max() / 3}, {"grid": True}],
    "sample_frames": [{"count": 3}],
}
EXEMPT = {}
