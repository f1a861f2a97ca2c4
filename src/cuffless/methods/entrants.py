"""From whatever a user gives as a model to something that can answer one question."""

import inspect
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from cuffless._words import counted
from cuffless.errors import CufflessError
from cuffless.methods import learners, sequences, strangers, tracking, waveforms
from cuffless.methods.learners import Learner
from cuffless.methods.own import Function
from cuffless.methods.reference import REGRESSIONS
from cuffless.methods.registry import BOTH, METHODS, WITH_CUFF, Method, get_method, method_for
from cuffless.protocol.choices import AS_WRITTEN, BEST_CHANCE, CUFF, LINE, NONE, check_reading
from cuffless.protocol.profiles import Profile
from cuffless.protocol.questions import OTHERS, Question
from cuffless.protocol.scoring import Estimate
from cuffless.protocol.split import Case
from cuffless.protocol.variants import Variant

#: The registry's name for each of the papers' networks, which may also be given as objects.
_NETWORKS = {"NNOE": "nnoe", "WaveformLSTM": "waveform-lstm", "DeepRNN": "deeprnn-4"}


@dataclass(frozen=True, kw_only=True)
class Entrant:
    """A model that is ready for one question. A baseline has none of the four ways to answer.

    Parameters
    ----------
    name : str
        What the report calls it.
    needs : tuple of str
        The sensors that it needs.
    fit : callable, optional
        One of the book's models after an arterial line: from cases to estimates. If it is
        ``pooled``, it has to get all the cases at once.
    follow : callable, optional
        One of the book's models between readings: from a record and its readings to answers.
    function : callable, optional
        A function ``(calibration, later)``.
    learn : callable, optional
        From other people's records to such a function.
    is_own : bool
        Whether it holds a user's code, which runs in this process unless more are asked for.
    targets : tuple of str
        The pressures that it has to give.
    reading, settings : str
        Its reading, and a sentence on that and on its sizes.
    """

    name: str
    needs: tuple[str, ...] = ()
    fit: Callable[[Sequence[Case]], list[Estimate]] | None = None
    pooled: bool = False
    follow: Callable[..., Any] | None = None
    function: Function | None = None
    learn: Callable[..., Function] | None = field(default=None, repr=False)
    is_own: bool = False
    targets: tuple[str, ...] = ("sbp", "dbp")
    reading: str = ""
    settings: str = ""


def entrants_of(
    models: Any, question: Question, profile: Profile, reading: str | None
) -> list[Entrant]:
    """Understand one model, a list of them, or a dictionary that names them.

    Examples
    --------
    >>> from cuffless.protocol.profiles import QUICK
    >>> [one.name for one in entrants_of(["poon", max], Question(), QUICK, None)]
    ['poon', 'max']
    """
    if isinstance(models, Mapping):
        named: list[tuple[str | None, Any]] = [(str(key), model) for key, model in models.items()]
    else:
        named = [(None, one) for one in (models if isinstance(models, list | tuple) else [models])]
    if not named:
        raise CufflessError("There is no model to score: give at least one.")
    _check_reading([model for _, model in named], reading)

    entrants = []
    for key, model in named:
        entrant = _understand(model, question, profile, reading)
        is_baseline = isinstance(model, str) and model in question.baselines
        if key is not None and not is_baseline:
            entrant = replace(entrant, name=key)
        if entrant.name in question.baselines and not is_baseline:
            entrant = replace(entrant, name=f"your {entrant.name}")
        entrants.append(entrant)
    name, count = Counter(one.name for one in entrants).most_common(1)[0]
    if count > 1:
        raise CufflessError(
            f"{count} models are called {name!r}: name them in a dictionary, "
            "as in {'first': ..., 'second': ...}."
        )
    return entrants


def _check_reading(models: list[Any], reading: str | None) -> None:
    """A reading applies to those of the models that have two, so at least one has to."""
    if reading is None:
        return
    check_reading(reading)
    names = [model if isinstance(model, str) else _network_name(model) for model in models]
    if not any(name in METHODS and METHODS[name].reading for name in names):
        if not isinstance(models[0], str):
            raise CufflessError("Only a paper's model has a reading: leave it out for your own.")
        method_for(models[0], reading)


def _understand(model: Any, question: Question, profile: Profile, reading: str | None) -> Entrant:
    """Tell a name, a network, a learner, a regressor and a function apart."""
    if isinstance(model, str):
        if model == OTHERS and question.calibration == NONE:
            return Entrant(name=OTHERS)
        return _of_the_book(get_method(model), None, question, profile, reading)
    if isinstance(model, type):
        raise CufflessError(f"{model.__name__} is a class: give {model.__name__}() instead.")
    if name := _network_name(model):
        found = _of_the_book(get_method(name), model, question, profile, reading)
        settings = f"{model!r} ran under the reading {found.reading!r}."
        return replace(found, name=type(model).__name__, settings=settings)
    if isinstance(model, Learner):
        if _takes(model.learn, 2) and not _takes(model.learn, 1):
            raise CufflessError(
                f"{_name_of(model.learn)} takes two arguments, and a Learner's function takes one, "
                "(others): give a function (calibration, later) without Learner."
            )
        return Entrant(name=_name_of(model.learn), learn=model.learn, is_own=True)
    if hasattr(model, "fit") and hasattr(model, "predict"):
        return replace(_of_regressor(model, question), name=type(model).__name__, is_own=True)
    if callable(model):
        if _takes(model, 1) and not _takes(model, 2):
            raise CufflessError(
                f"{_name_of(model)} takes one argument, and a model takes (calibration, later). If "
                f"it learns from other people, give cuffless.Learner({_name_of(model)})."
            )
        return Entrant(name=_name_of(model), function=model, is_own=True)
    raise CufflessError(
        f"A {type(model).__name__} is no model: give a function (calibration, later), a Learner, "
        "a scikit-learn regressor, or a name such as 'poon'."
    )


def _takes(function: Callable[..., Any], arguments: int) -> bool:
    """Whether a function is known to accept so many arguments. A built-in one may not say."""
    try:
        inspect.signature(function, follow_wrapped=False).bind(*range(arguments))
    except (TypeError, ValueError):
        return False
    return True


def _of_regressor(regressor: Any, question: Question) -> Entrant:
    """A regressor is fitted to each person after an arterial line, and otherwise to the others."""
    if question.calibration == LINE:
        return Entrant(name="", needs=BOTH, function=partial(learners.regress_on_line, regressor))
    if question.calibration == CUFF:
        return Entrant(name="", learn=partial(learners.learn_changes, regressor, question))
    return Entrant(name="", learn=partial(learners.learn_values, regressor))


def _of_the_book(
    method: Method, network: Any, question: Question, profile: Profile, reading: str | None
) -> Entrant:
    """One of the book's models runs at the profile's sizes, or as the given ``network``."""
    name = method.name
    entrant = Entrant(name=name, needs=method.needs)
    entrant = replace(entrant, targets=("sbp",)) if name == "chen" else entrant
    if question.calibration == LINE:
        method = method.read_as(reading)
        fit = partial(method.fit, profile=profile)
        return replace(
            entrant,
            fit=fit if network is None else partial(_fit_network, method, network, profile),
            pooled=method.pooled,
            reading=method.reading,
            settings=method.describe(profile),
        )
    if question.calibration == CUFF and name in WITH_CUFF:
        is_baseline = name in question.baselines
        return entrant if is_baseline else replace(entrant, follow=partial(tracking.answers, name))

    learn, settings = None, "learned from other people"
    if name in REGRESSIONS:
        learn = _of_regressor(strangers.TunedRegression(name), question).learn
    elif question.calibration == NONE and method.file == "sequences":
        network = network or sequences.make_rnn(profile, name)
        learn = partial(strangers.learn_sequences, network)
        settings += f", with {counted(network.layers, 'layer')} of {network.hidden} units"
    elif question.calibration == NONE and name == "waveform-lstm":
        network = network or waveforms.make_lstm(profile)
        learn = partial(strangers.learn_waveforms, network)
        settings += f", with {network.hidden} units and a window of {network.window} samples"
    if learn is None:
        raise CufflessError(_why_not(method, question))
    if reading == BEST_CHANCE:
        raise CufflessError(
            f"The best chance of {name} is fitted to the person's own arterial line: "
            'leave out the reading, or use the calibration "line".'
        )
    return replace(
        entrant, learn=learn, reading=AS_WRITTEN, settings=f"{name} ran as written, and {settings}."
    )


def _why_not(method: Method, question: Question) -> str:
    """Say why one of the book's models cannot answer, and which ones can."""
    if method.name in WITH_CUFF:
        why = 'starts from a reading of this person\'s pressure: use the calibration "cuff"'
    elif method.file == "sequences" or method.name == "waveform-lstm":
        why = 'has no way to use a reading: use the calibration "line" or "none"'
    else:
        why = 'is fitted to minutes of one person\'s arterial line: use the calibration "line"'
    able = [*WITH_CUFF, *REGRESSIONS]
    if question.calibration == NONE:
        able = [OTHERS, *REGRESSIONS, "waveform-lstm", "lstm", "bilstm", "deeprnn-2 to -5"]
    return f'{method.name} {why}. With "{question.calibration}", choose from {", ".join(able)}.'


def _fit_network(
    method: Method, network: Any, profile: Profile, cases: Sequence[Case]
) -> list[Estimate]:
    """A network that was given as an object takes the place of the profile's in its own method."""
    if method.file == "sequences":
        return sequences.fit_given(cases, network, profile, method.reading)
    inputs = "+".join(cases[0].sensors) if method.name == "nnoe" else cases[0].sensors[-1]
    setup = waveforms.Setup(network, Variant(method.name, inputs, reading=method.reading))
    return waveforms.fit_waveforms(cases, [setup], profile)


def _network_name(model: Any) -> str:
    """Recognise one of the papers' networks by its class's name, which needs no import of torch."""
    ours = (kind for kind in type(model).__mro__ if kind.__module__.startswith("cuffless.models."))
    return next((_NETWORKS[kind.__name__] for kind in ours if kind.__name__ in _NETWORKS), "")


def _name_of(function: Any) -> str:
    """A function is called by its own name, and any other callable by that of its class."""
    inner = function.func if isinstance(function, partial) else function
    return str(getattr(inner, "__name__", type(inner).__name__)).strip("<>")
