"""The U-Net, and its export to ONNX."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import torch
from onnxruntime import quantization
from torch import Tensor, nn
from torch.nn import functional

from examples import Array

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


class Calibration(quantization.CalibrationDataReader):
    def __init__(self, pictures: Iterable[Array]) -> None:
        self.pictures = ({"picture": np.float32([each.transpose(2, 0, 1)])} for each in pictures)

    def get_next(self) -> dict[str, Array] | None:
        return next(self.pictures, None)


def export(network: nn.Module, pictures: Iterable[Array], path: Path) -> None:
    """In 8-bit integers, whose ranges suit the `pictures`: twice as fast as floats, and as good."""
    with TemporaryDirectory() as folder:
        torch.onnx.export(
            network.eval(),
            (torch.zeros(1, 3, 64, 64),),
            floats := Path(folder, "floats.onnx"),
            input_names=["picture"],
            output_names=["maps"],
            dynamic_axes={"picture": {2: "rows", 3: "columns"}, "maps": {2: "down", 3: "across"}},
            opset_version=13,
            dynamo=False,
        )
        quantization.quantize_static(
            floats,
            path,
            Calibration(pictures),
            quantization.QuantFormat.QOperator,
            per_channel=True,
            reduce_range=True,  # or sums overflow on processors without VNNI
            activation_type=quantization.QuantType.QUInt8,
            calibrate_method=quantization.CalibrationMethod.Percentile,
            extra_options={"CalibPercentile": 99.999},
        )
