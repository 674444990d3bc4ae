"""Algorithm 1 of Apkarian and Noll (section 4): parametric robust synthesis over scenarios.

Step 2 minimises a soft maximum, so the stopping test of step 5 is passed once for each of a
rising sequence of sharpnesses. ``tuning.py`` carries out the steps for one start.
``x`` holds the controller's parameters. The paper's h_* and h^* are ``designed`` and ``worst`` of
an objective's ``WorstCase``, and ``degradation`` is log(h^* / h_*).
"""

import numpy as np

from kreisslib._core.types import Matrix
from kreisslib.design.tuning import Tuning

# The last sharpness leaves the objective within about 1e-4 of a local minimum.
SHARPNESS = (15.0, 60.0, 240.0, 1e3, 4e3, 1.6e4, 6.4e4)
# A good controller is refined without the blunt stages, which would forget it.
REFINING = SHARPNESS[2:]
ROUNDS_PER_STAGE = 40
# Step 5 accepts once a round gains less than STALLED and log(h^* / h_*) is below TOLERANCE, both
# in units of 1 / sharpness. No round is spent on a relative change below ACCURACY.
STALLED, TOLERANCE, ACCURACY = 0.05, 0.5, 3e-5
# Step 6 sends the search back at most this often.
MAX_CORRECTIONS = 4


def algorithm1(
    tuning: Tuning,
    x: Matrix,
    stages: tuple[float, ...] = SHARPNESS,
    accuracy: float = ACCURACY,
    budget: int = ROUNDS_PER_STAGE,
    again: tuple[float, ...] = REFINING,
) -> bool:
    """Tune the controller from the stabilising point ``x``; tell whether the search converged.

    The best feasible controller is left in ``tuning.incumbents``. A stage has at most ``budget``
    rounds, and has stalled once one gains less than ``accuracy``. If step 6 sends the search back,
    it runs the stages ``again``.
    """
    # Step 1, initialise: the first scenarios, {0} for the Kreiss constant.
    tuning.initialize(x, stages[0], afresh=stages is SHARPNESS)
    rounds = corrections = 0
    while not tuning.incumbents.optimal():
        sharpness, rounds = stages[0], rounds + 1

        # Step 2, multi-model design: minimise h_*, the worst case over the present scenarios.
        trial, decrease = tuning.multi_model(x, sharpness)

        # Step 3, destabilise: α^* ≥ 0 makes the worst case infinite, and the design is redone.
        stable = tuning.destabilize(trial) < 0

        # Step 4, degrade: find h^*, the worst case over all scenarios. The bad ones join the set.
        degradation = tuning.degrade(trial, sharpness, record=True) if stable else np.inf

        # Step 5, stopping: back to step 2, unless the degradation is marginal.
        marginal = degradation < max(TOLERANCE / sharpness, ACCURACY)
        converged = marginal and decrease < max(STALLED / sharpness, accuracy)
        x = trial if converged else tuning.keep_or_undo(x, trial, sharpness)
        if not converged and rounds < budget:
            continue
        if not tuning.enforce_bounds():
            return False
        stages, rounds = stages[1:], 0
        if stages:
            continue

        # Step 6, certify: the global method has the last word, and may send the search back.
        resume = tuning.certify(x, again[0], accuracy)
        if resume is None or corrections == MAX_CORRECTIONS:
            return converged
        x, stages, corrections = resume, again, corrections + 1
    return True
