"""The title and the caption of each table and figure, in the order of the report."""

_BAND = "Where an oscillation is too dense to draw, a band spans its crests and troughs."

TABLES = {
    "scorecard": (
        "Scorecard",
        "Each number that the paper claims, beside ours. The verdict follows from the tolerance "
        "in the row; an erratum is checked against its corrected value.",
    ),
    "grcar_table": (
        "Table 1: Grcar matrices",
        "The Kreiss constant by three methods, with CPU seconds on one thread. The SDP is solved "
        "at the worst frequency only, so its bound and its time cover that frequency. The "
        "paper's times cover all frequencies, in MATLAB on another machine.",
    ),
    "open_loop": (
        "The open loop",
        "Transient growth 𝓜₀, Kreiss constant 𝒦 and numerical abscissa Ω without control. An "
        "uncertified value is only the largest that was found.",
    ),
    "published_controllers": (
        "Table 2 from the printed controllers",
        "Transient growth 𝓜₀, Kreiss constant 𝒦 and numerical abscissa Ω, each beside the "
        "printed value. The gain is the H∞ norm from sensor noise to control.",
    ),
    "comparison_table": (
        "Our designs compared",
        "The best of the random starts for each objective, all scored alike. Unless a note says "
        "otherwise, the poles lie in the region and 𝓜₀ and 𝒦 are certified to 1e-6. The gain is "
        "the H∞ norm from sensor noise to control. The Youla design has our own basis, so it is a "
        "comparison and not a reproduction.",
    ),
    "starts": (
        "Outcome of the starts",
        "The value that the random starts reached, each in its own objective.",
    ),
    "tradeoff": (
        "Points of the trade-off",
        "Each mixed design minimises the growth under a bound on the Kreiss constant.",
    ),
    "certificates": (
        "Semidefinite certificates",
        "Theorem 3's SDP at the worst frequency, and the vertex SDP of section 5.4. Each bound "
        "was verified by an eigenvalue computation.",
    ),
    "nonlinear": (
        "The nonlinear example",
        "The threshold, the remote equilibrium, and the measures of the open loop, the printed "
        "controller and ours. The eight initial states are the paper's.",
    ),
    "attraction": (
        "Regions of attraction",
        "Counts over the polar grid of initial states. They sample the region and do not bound it.",
    ),
    "examples": (
        "The small examples",
        "The two-state example of section 3, and the dissipativity condition of section 5.2.",
    ),
    "errata": (
        "Evidence for the errata",
        "The printed and the corrected form of each faulty formula, and a counterexample to the "
        "closed-loop lemma.",
    ),
}

FIGURES = {
    "block_diagram": (
        "Figure 1: block diagram",
        "The Kreiss constant as a worst-case H∞ norm, and the same problem as μ-analysis.",
    ),
    "grcar": (
        "Figure 2: a Grcar matrix",
        "The H∞ norm against δ, whose peak is the Kreiss constant, and the transient growth.",
    ),
    "scenarios": (
        "Figure 3: selection of scenarios",
        "The winning start of the Kreiss design. Each round designs for its scenarios and then "
        "adds the worst δ, until the two values meet.",
    ),
    "pole_region": (
        "Figure 4: pole region",
        "The region that holds the closed-loop poles, with the poles of our designs.",
    ),
    "growth_kreiss": (
        "Figure 5: open loop and Kreiss design",
        "The growth of the plant's states without control, and after minimising the Kreiss "
        f"constant. {_BAND}",
    ),
    "growth_others": (
        "Figure 6: the indirect designs",
        "The growth of the plant's states after minimising an indirect measure. Optimal "
        f"controllers are not unique, so equally good designs can have different curves. {_BAND}",
    ),
    "nonlinear": (
        "Figure 7: the nonlinear example",
        "The norm of the state from eight initial states, dashed where it does not return to 0, "
        "and the open loop's path to the remote equilibrium.",
    ),
    "growth_all": (
        "All growth curves",
        "The open loop and each of our designs, on logarithmic axes. Once the oscillation is too "
        "dense to draw, the lines follow its crests.",
    ),
    "tradeoff": (
        "Trade-off between 𝒦 and 𝓜₀",
        "The line joins the designs that no other here beats in both measures. They are local "
        "optima, so the true front may lie below.",
    ),
    "starts": (
        "Spread of the starts",
        "How far above the best value each random start ended. Start k is the same point for "
        "every objective.",
    ),
    "attraction": (
        "Region of attraction",
        "The outcome of a simulation from each initial state, with the controller at rest. "
        "Opposite states behave alike, so half the directions are shown.",
    ),
}

CAPTIONS = {"tables": TABLES, "figures": FIGURES}
