"""Train the networks of `find_nuclei` and `find_grains`.

    python training/train.py DATA [nuclei] [grains] [--into FOLDER] [--steps N] [--seed N]

README.md, beside this file, says what DATA holds.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import cv2
import grains
import nuclei
import numpy as np
import torch
from drawing import empty, marked
from network import export, u_net
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from examples import Array, Sources, log_uniform, photographed, targets

SHIPPED = Path(__file__).parents[1] / "src/napari_colorspaces/core/objects/networks"
RATE, DECAY, WARM_UP = 4e-3, 0.05, 100

Example = tuple[Array, Array, float]


class Stage(NamedTuple):
    sources: Callable[[Generator, Path], Sources]
    steps: int
    fading: int  # the steps in which the rate of learning would fall to nothing


class Plan(NamedTuple):
    widths: tuple[int, ...]
    diameter: float  # of a typical object, in the pixels that the network is given
    side: int
    batch: int
    stages: tuple[Stage, ...]


NUCLEI = Stage(nuclei.sources, 12_000, 33_000), Stage(nuclei.harder_sources, 17_000, 17_000)
PLANS = {
    "nuclei": Plan((32, 64, 96), 18, 96, 12, NUCLEI),
    "grains": Plan((32, 48, 80, 112), 34, 144, 6, (Stage(grains.sources, 16_000, 16_000),)),
}


def examples(random: Generator, plan: Plan, sources: Sources) -> Iterator[Example]:
    """Crops, their targets, and the octaves by which their objects are too large."""
    shares = np.array([share for share, *_ in sources])
    while True:
        if random.random() < 0.025:
            image, labels, octaves = empty(random, plan.side), np.zeros((plan.side,) * 2, int), 0.0
        else:
            _, fields, restyle = sources[random.choice(len(sources), p=shares / shares.sum())]
            # A few are far off the scale, so that the network can tell when it is.
            wide = 4 if random.random() < 0.14 else 1.45
            zoom = log_uniform(random, 1 / wide, wide)
            field = fields[random.integers(len(fields))]
            image, labels = field.crop(random, plan.side, plan.diameter * zoom)
            image, octaves = restyle(random, image, labels), float(np.log2(zoom))
            if random.random() < 0.02:
                image = marked(random, image, labels)
        yield 1 - photographed(random, image), targets(labels, plan.diameter), octaves


def loss_of(maps: Tensor, wanted: Tensor, octaves: Tensor) -> Tensor:
    inside, flow, weights = wanted[:, 0], wanted[:, 1:3], wanted[:, 3]
    found = functional.binary_cross_entropy_with_logits(maps[:, 0], inside, reduction="none")
    flowing = (maps[:, 1:3] - flow).square().sum(dim=1)
    scale = functional.smooth_l1_loss(
        maps[:, 3], octaves.expand_as(inside), reduction="none", beta=0.5
    )
    weights = weights * torch.where(octaves.abs() > 0.8, 0.3, 1)
    return (weights * (found + 1.5 * flowing) + 0.25 * inside * scale).mean()


class Filters:
    """Muon (Jordan and others, 2024) for convolutions: PyTorch's takes only matrices."""

    def __init__(self, filters: list[nn.Parameter]) -> None:
        self.filters = filters
        self.matrices = [self.flat(each.detach()) for each in filters]
        self.optimizer = torch.optim.Muon(
            self.matrices, RATE, DECAY, adjust_lr_fn="match_rms_adamw"
        )

    @staticmethod
    def flat(filters: Tensor) -> Tensor:
        return filters.permute(0, 2, 3, 1).view(len(filters), -1)

    def step(self) -> None:
        for matrix, filters in zip(self.matrices, self.filters, strict=True):
            matrix.grad = self.flat(filters.grad)
        self.optimizer.step()


def fit(network: nn.Module, stream: Iterator[Example], batch_size: int, stage: Stage) -> None:
    weights = list(network.parameters())
    is_hidden = [each.ndim == 4 and min(each.shape[:2]) > 4 for each in weights]
    filters = Filters([each for each, hidden in zip(weights, is_hidden, strict=True) if hidden])
    others = [each for each, hidden in zip(weights, is_hidden, strict=True) if not hidden]
    adam = torch.optim.AdamW(others, RATE, weight_decay=0.01, fused=True)
    start, losses = time.process_time(), []
    for step in range(1, stage.steps + 1):
        for optimizer in (adam, filters.optimizer):
            optimizer.param_groups[0]["lr"] = RATE * min(step / WARM_UP, 1.01 - step / stage.fading)
        batch = zip(*(next(stream) for _ in range(batch_size)), strict=True)
        images, wanted, octaves = (torch.from_numpy(np.array(each, np.float32)) for each in batch)
        with torch.autocast("cpu", torch.bfloat16):
            maps = network(images.permute(0, 3, 1, 2))
        wanted = wanted.permute(0, 3, 1, 2).contiguous()
        loss = loss_of(maps.float().contiguous(), wanted, octaves[:, None, None])
        network.zero_grad()
        loss.backward()
        adam.step()
        filters.step()
        losses.append(loss.item())
        if step % 500 == 0 or step == stage.steps:
            seconds = time.process_time() - start
            print(f"step {step}: loss {np.mean(losses[-500:]):.4f}, {seconds:.0f} s", flush=True)


def train(plan: Plan, data: Path, path: Path, seed: int) -> None:
    torch.manual_seed(seed)
    network = u_net(plan.widths).to(memory_format=torch.channels_last)
    for number, stage in enumerate(plan.stages):
        random = np.random.default_rng(seed + number)
        sources = stage.sources(random, data)
        fit(network, examples(random, plan, sources), plan.batch, stage)
    some = islice(examples(np.random.default_rng(seed), plan, sources), 200)
    export(network, (picture for picture, *_ in some), path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="holds training/, gravel/ and geology/")
    parser.add_argument("networks", nargs="*", help=f"any of {', '.join(PLANS)}; by default both")
    parser.add_argument("--into", type=Path, default=SHIPPED, help="the folder for the weights")
    parser.add_argument("--steps", type=int, help="fewer than planned, for a trial")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if unknown := set(given.networks) - set(PLANS):
        parser.error(f"no such network: {', '.join(unknown)}")
    # Sums over several threads come out differently from run to run.
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    given.into.mkdir(parents=True, exist_ok=True)
    for name in given.networks or PLANS:
        plan = PLANS[name]
        if given.steps:
            plan = plan._replace(stages=(Stage(plan.stages[-1].sources, given.steps, given.steps),))
        train(plan, given.data, given.into / f"{name}.onnx", given.seed)


if __name__ == "__main__":
    main()
