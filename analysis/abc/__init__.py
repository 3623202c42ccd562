"""Active betweenness cardinality: from captures, in runs, and simulated at scale."""

from agents.abc.sketch import Sketch
from analysis.abc.activity import Activity
from analysis.abc.capture import CaptureCount, count_capture
from analysis.abc.sketch_file import load_sketch, save_sketch

__all__ = ["Activity", "CaptureCount", "Sketch", "count_capture", "load_sketch", "save_sketch"]
