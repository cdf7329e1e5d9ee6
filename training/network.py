"""The U-Net, and its export to ONNX."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor, nn
from torch.nn import functional

OUTPUTS = 4  # inside (a logit), the flow down and across, and the octaves that the scale is off


def convolution(source: int, target: int, side: int = 3, stride: int = 1) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(source, target, side, stride, (side - 1) // 2, bias=False),
        nn.BatchNorm2d(target),
        nn.ReLU(inplace=True),
    )


class Level(nn.Module):
    """Halves the picture, and takes in what the coarser levels see."""

    def __init__(self, source: int, widths: Sequence[int]) -> None:
        super().__init__()
        width, *coarser = widths
        self.down = convolution(source, width, 4 if source == 3 else 3, stride=2)
        # The finest level costs the most time, and gains the least from depth.
        self.look = nn.Sequential(*(convolution(width, width) for _ in range(1 + (source > 3))))
        self.coarser = Level(width, coarser) if coarser else None
        if coarser:
            self.up, self.join = nn.Conv2d(coarser[0], width, 1), convolution(width, width)

    def forward(self, features: Tensor) -> Tensor:
        features = self.down(features)
        features = features + self.look(features)
        if self.coarser is None:
            return features
        context = functional.interpolate(self.up(self.coarser(features)), scale_factor=2.0)
        return self.join(features + context)


def u_net(widths: Sequence[int]) -> nn.Module:
    """Gives its outputs at half the resolution of its input."""
    return nn.Sequential(Level(3, widths), nn.Conv2d(widths[0], OUTPUTS, 3, padding=1))


def export(network: nn.Module, path: Path) -> None:
    """Weights are stored as float16, which halves the file, and are used as float32."""
    written = io.BytesIO()
    torch.onnx.export(
        network.eval(),
        (torch.zeros(1, 3, 64, 64),),
        written,
        input_names=["picture"],
        output_names=["maps"],
        dynamic_axes={
            name: {2: f"{name}_rows", 3: f"{name}_columns"} for name in ("picture", "maps")
        },
        opset_version=13,
        dynamo=False,
    )
    network.train()
    model = onnx.load_from_string(written.getvalue())
    for weights in model.graph.initializer:
        if len(weights.dims) == 4:
            name, half = weights.name, numpy_helper.to_array(weights).astype(np.float16)
            weights.CopyFrom(numpy_helper.from_array(half, f"{name}_half"))
            cast = helper.make_node("Cast", [weights.name], [name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
    onnx.save(model, path)
