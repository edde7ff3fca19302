"""Writes a checkpoint as an ONNX file that OpenCV 4.6 loads, with the batch norms folded away."""

import argparse
from pathlib import Path

import torch

from training.model import StreetNet


def export(net: StreetNet, path: Path) -> None:
    # OpenCV 4.6 needs a fixed size and an old operator set in the file, but then runs any size.
    example = (torch.zeros(1, 3, 192, 256),)
    torch.onnx.export(
        net.eval(), example, path, input_names=["image"], output_names=["scores"], opset_version=11, dynamo=False
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("model", type=Path)
    args = parser.parse_args()
    net = StreetNet()
    net.load_state_dict(torch.load(args.checkpoint)["net"])
    export(net, args.model)


if __name__ == "__main__":
    main()
