"""Whether a model can be validated on some data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import vlab
from lessons.app.board.contents import Data
from vlab.core.words import counted
from vlab.parametric.base import SAME_RATE, Model
from vlab.parametric.linear_model import LinearModel


def suited(model: Model, data: Data) -> tuple[Model, list[str]]:
    """The model, ready to run on this data, with what the visitor should know. Or a refusal."""
    if (len(model.inputs), len(model.outputs)) != (len(data.inputs), len(data.outputs)):
        raise vlab.InputError(
            f"The model has {_channels(model)}, but the data has {_channels(data)}. Choose data "
            "with the same channels"
        )
    remarks = []
    own, theirs = (*model.inputs, *model.outputs), (*data.inputs, *data.outputs)
    for one, other in zip(own, theirs, strict=True):
        if one.unit and other.unit and one.unit != other.unit:
            raise vlab.InputError(
                f"The model has {one.name} in {one.unit}, but the data has {other.name} in "
                f"{other.unit}. Choose data with the same units"
            )
    if _names(own) != _names(theirs):
        remarks.append(
            f"The channels have other names, so they are paired in order: the model's "
            f"{_names(own)} with the data's {_names(theirs)}."
        )
    if math.isclose(model.fs_hz, data.fs_hz, rel_tol=SAME_RATE):
        return model, remarks
    if not (isinstance(model, LinearModel) and model.domain == "s"):
        raise vlab.InputError(
            f"The model runs at {model.fs_hz:g} Hz, but the data was sampled at {data.fs_hz:g} Hz. "
            "Choose data at the model's rate, or fit a model in s, which runs at any rate"
        )
    remarks.append(
        f"The model is in s, so it also runs at the data's rate of {data.fs_hz:g} Hz. It was "
        f"fitted only from {model.band_hz[0]:.4g} to {model.band_hz[1]:.4g} Hz."
    )
    return replace(model, fs_hz=data.fs_hz), remarks


def _channels(value: Model | Data) -> str:
    return f"{counted(len(value.inputs), 'input')} and {counted(len(value.outputs), 'output')}"


def _names(channels: Sequence[vlab.Channel]) -> str:
    return ", ".join(each.name for each in channels)
