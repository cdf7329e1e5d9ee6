ARGUMENTS = {
    "match_colors": [
        {"reference": {"version": 1, "light": [0.9, 0.8, 0.7]}},
        {
            "reference": {
                "version": 1,
                "light": [0.9, 0.9, 0.9],
                "stains": [[0.6, 0.7, 0.3], [0.1, 0.9, 0.4]],
                "amounts": [1, 0.8],
            },
            "method": "stains",
        },
    ],
    "select_stain": [{}, {"estimate": True, "skip_grays": True}],
}
