"""Trains the network on one thread. Run again with the same checkpoint, it carries on."""

import argparse
import random
import time
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional

from training.crops import Crops, to_tensor
from training.dataset import UNKNOWN, Example, Score, image_paths, load
from training.model import StreetNet, enlarge, normalise
from training.prune import load_backbone

BATCH = 10
PRUNING_CROPS = 160
BACKBONE_RATE = 7e-4
DECODER_RATE = 3e-3
WEIGHT_DECAY = 0.05
WARM_UP_STEPS = 80
REPORT_STEPS = 100
VALIDATE_STEPS = 1000
VALIDATION_SIZE = (256, 192)


def loss_of(scores: Tensor, labels: Tensor, class_weights: Tensor) -> Tensor:
    """Weighted cross entropy, plus one minus a soft mean IoU over the classes in the batch."""
    log_p = enlarge(scores.contiguous()).log_softmax(1)
    entropy = functional.nll_loss(log_p, labels, class_weights, ignore_index=UNKNOWN)
    p = log_p.exp() * (labels != UNKNOWN)[:, None]
    p_true = p.gather(1, labels.clamp(max=UNKNOWN - 1)[:, None]).flatten()
    hits = torch.zeros(UNKNOWN + 1).scatter_add(0, labels.flatten(), p_true)[:UNKNOWN]
    pixels = labels.flatten().bincount(minlength=UNKNOWN + 1)[:UNKNOWN]
    iou = hits / (p.sum((0, 2, 3)) + pixels - hits + 10)
    return entropy + 1 - iou[pixels > 0].mean()


@torch.no_grad()
def validate(net: StreetNet, examples: list[Example]) -> Score:
    net.eval()
    score = Score()
    for example in examples:
        scores = net(normalise(to_tensor([example.image.resize(VALIDATION_SIZE, Image.Resampling.HAMMING)])))
        p = functional.interpolate(scores.softmax(1), example.image.size[::-1], mode="bilinear")
        score.add(np.asarray(example.labels), p[0].max(0).indices.byte().numpy())
    net.train()
    return score


def make_optimiser(net: StreetNet) -> torch.optim.AdamW:
    groups = [
        {
            "params": [weights],
            "peak": BACKBONE_RATE if name.startswith("stage") else DECODER_RATE,
            "weight_decay": WEIGHT_DECAY if weights.dim() > 1 else 0.0,
        }
        for name, weights in net.named_parameters()
        if weights.requires_grad
    ]
    return torch.optim.AdamW(groups, betas=(0.9, 0.99))


def train(data: Path, checkpoint: Path, steps: int, minutes: float) -> None:
    crops = Crops(data)
    validation = [load(path) for path in image_paths(data, "camvid-val")[::4]]
    class_weights = (crops.class_shares() + 0.005) ** -0.4
    net = StreetNet()
    net.to(memory_format=torch.channels_last)
    optimiser = make_optimiser(net)
    step, progress = 0, 0.0
    if checkpoint.exists():
        state = torch.load(checkpoint)
        net.load_state_dict(state["net"])
        optimiser.load_state_dict(state["optimiser"])
        step, progress = state["step"], state["progress"]
        random.seed(step)
    else:
        load_backbone(net, normalise(crops.batch(PRUNING_CROPS)[0]))

    net.train()
    start, first_progress, losses = time.monotonic(), progress, []
    while progress < 1:
        for group in optimiser.param_groups:
            group["lr"] = group["peak"] * min((step + 1) / WARM_UP_STEPS, 1 - progress)
        images, labels = crops.batch(BATCH)
        loss = loss_of(net(normalise(images)), labels, class_weights)
        optimiser.zero_grad()
        torch.autograd.backward(loss)
        optimiser.step()
        losses.append(loss.item())

        step += 1
        time_share = (time.monotonic() - start) / (60 * minutes)
        progress = max(progress + 1 / steps, first_progress + (1 - first_progress) * time_share)
        if step % REPORT_STEPS == 0 or progress >= 1:
            print(
                f"step {step}, {progress:.0%}, loss {np.mean(losses):.3f}, CPU {time.process_time():.0f} s", flush=True
            )
            losses.clear()
            state = {"net": net.state_dict(), "optimiser": optimiser.state_dict(), "step": step, "progress": progress}
            torch.save(state, checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
        if step % VALIDATE_STEPS == 0 or progress >= 1:
            print(f"camvid-val: {validate(net, validation)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds camvid/ and kitti/")
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("--steps", type=int, default=10_000)
    parser.add_argument("--minutes", type=float, default=float("inf"), help="anneal faster if needed to end by then")
    args = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    random.seed(0)
    train(args.data, args.checkpoint, args.steps, args.minutes)


if __name__ == "__main__":
    main()
