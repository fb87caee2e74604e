"""DNB's parameters for the first quarter of 2024.

Source: De Nederlandsche Bank, real-world scenario set CP2022 for 2024Q1, sheet `0_Parameters`. The
symbols are those of the Technische Appendix to the Advies Commissie Parameters (November 2022).
"""

QUARTER = "2024Q1"

#: In the sheet's order. `Kvr` is the effect of v on r, and `P` stands for the price index Π.
PARAMETERS = {
    "EPv": 0.06961980378318805,
    "EPr": 0.007506064504289741,
    "EPpi": 0.00393120574921823,
    "EQv": 0.11898638573543567,
    "EQr": 0.07674150912718962,
    "EQpi": 0.010760312,
    "Kvv": 2.1973468558981795,
    "Kvr": 0.35840074,
    "Kvpi": 0.322642775,
    "Krr": 0.2836814360780107,
    "Krpi": -0.04834374970252478,
    "Kpir": -0.346814432510357,
    "Kpipi": 0.2569309043065263,
    "Mvv": 1.2978033688272128,
    "Mvr": 0.23858834,
    "Mvpi": 0.222515695,
    "Mrr": 0.02569983712639099,
    "Mrpi": 0.001047512194297676,
    "Mpir": -0.07848565145724569,
    "Mpipi": 0.06886913519777771,
    "omega": 0.553134434605749,
    "sigma_vr": 0.126166491,
    "sigma_vpi": 0.081883752,
    "sigma_r1": -0.003005162,
    "sigma_pi1": 0.001246522,
    "sigma_r2": -0.004555696,
    "sigma_pi2": -0.00255056,
    "Gamma1": 1.0,
    "Gamma2": 88.5534545597198,
    "Gamma3": 2.3005981413949656e-67,
    "Gamma4": 239977.4611406091,
    "Gamma5": 3562.021301359394,
    "eta_S": 0.06689251754781159,
    "eta_P": 0.015921877689336207,
    "sigma_S1": -0.62893142,
    "sigma_S2": 0.015087518,
    "sigma_S3": 0.008722342,
    "sigma_S4": 0.000926993,
    "sigma_S5": 0.000191418,
    "sigma_P1": 0.011035101,
    "sigma_P2": -0.00031905,
    "sigma_P3": -0.002054655,
    "sigma_P4": 0.0,
    "sigma_P5": -0.000592754,
    "v0": 0.018267144336000005,
    "r0": -0.00216893493533531,
    "pi0": 0.004902292206621983,
}
