"""How the model's parameters are written in LaTeX."""

SYMBOLS = {
    "logMmin": r"\log M_\mathrm{min}",
    "sigma_logM": r"\sigma_{\log M}",
    "logM0": r"\log M_0",
    "logM1p": r"{\log M_1^{\prime}}",
    "alpha": r"\alpha",
    "completeness": r"f_\mathrm{ic}",
    "A_c": "A_c",
    "logMc": r"\log M_c",
    "sigma_M": r"\sigma_M",
    "gamma": r"\gamma",
    "A_s": "A_s",
    "p_rs": r"p_\mathrm{rs}",
    "p_rc": r"p_\mathrm{rc}",
    "n_g": r"\bar n_g",
    "f_sat": r"f_\mathrm{sat}",
    "logMh": r"\log\langle M_h\rangle",
    "bias": "b",
}
