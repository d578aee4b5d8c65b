"""Inference and explanation. Nothing here sees a pixel."""

from regiolog.engine.inference import Inference, restore, solve, state
from regiolog.engine.proofs.explain import explain
from regiolog.engine.proofs.node import Node
from regiolog.engine.queries import Answer, Evaluated, evaluate, query

__all__ = [
    "Answer", "Evaluated", "Inference", "Node",
    "evaluate", "explain", "query", "restore", "solve", "state",
]  # fmt: skip
