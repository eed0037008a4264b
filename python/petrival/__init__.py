"""When things happen: response times, cycle times and firing windows, as exact rationals.

>>> import petrival
>>> petrival.example("scheduler").delay("tb", "t21").interval
Interval.parse('[11,36]')
"""

from .answers.assessment import (
    Assessment,
    ChainAnswer,
    ChainRun,
    Finding,
    FlowAnswer,
    JobRun,
    Margin,
    Margins,
    ResourceAnswer,
)
from .answers.base import Answer, Picture
from .answers.behaviour import Behaviour, Classes, Simulation, Steady, Structure
from .answers.brackets import Bounds, Bracket, Delay, Firing, Reach, Run, TransitionBounds
from .answers.closed_forms import Reduction, Verification, Windows
from .building import Chain, Flow, NetBuilder, Resource, Step, build_system
from .errors import Error, InputError, InternalError, LimitError, ModellingWarning, ReadWarning, UnsupportedError
from .interval import Interval
from .limits import Limits, Progress
from .model import Model, Net, System
from .reading import example, from_rows, parse, read
from .sweep import Sweep, Trial

__all__ = [
    "Answer",
    "Assessment",
    "Behaviour",
    "Bounds",
    "Bracket",
    "Chain",
    "ChainAnswer",
    "ChainRun",
    "Classes",
    "Delay",
    "Error",
    "Finding",
    "Firing",
    "Flow",
    "FlowAnswer",
    "InputError",
    "InternalError",
    "Interval",
    "JobRun",
    "LimitError",
    "Limits",
    "Margin",
    "Margins",
    "Model",
    "ModellingWarning",
    "Net",
    "NetBuilder",
    "Picture",
    "Progress",
    "Reach",
    "ReadWarning",
    "Reduction",
    "Resource",
    "ResourceAnswer",
    "Run",
    "Simulation",
    "Steady",
    "Step",
    "Structure",
    "Sweep",
    "System",
    "TransitionBounds",
    "Trial",
    "UnsupportedError",
    "Verification",
    "Windows",
    "build_system",
    "example",
    "from_rows",
    "parse",
    "read",
]
