"""The bank's settings, checked and made hashable."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from mibci.data.channels import channel_key, standard_name
from mibci.errors import InputError, check_choice, check_flag, check_integer, check_number, check_positive

METHOD = (
    "statistics",
    "hjorth",
    "nonstationarity",
    "hoc",
    "stft",
    "hos",
    "hilbert_huang",
    "dwt_bior",
    "dwt_db4",
    "rational_asymmetry",
    "differential_asymmetry",
)
FAMILIES = (*METHOD, "differential_entropy")

Band = tuple[str, float, float]
Pair = tuple[str, str]

_TAPERS = ("hamming", "hann", "blackman", "boxcar")
_CHOICES = {
    "closed": ("left", "right", "both"),
    "nonstationarity_scale": ("zscore", "minmax", "none"),
    "stft_taper": _TAPERS,
    "stft_power": ("integral", "mean"),
    "stft_across": ("windows", "frequencies"),
    "hos_taper": _TAPERS,
    "hos_pool": ("mean", "sum"),
    "hilbert_average": ("time", "in_band"),
    "dwt_source": ("coefficients", "reconstruction"),
    "dwt_extension": ("symmetric", "reflect", "periodic", "periodization", "constant", "smooth", "zero"),
    "dwt_energy": ("mean", "sum"),
}
_FLAGS = ("hoc_normalise", "stft_demean", "hos_demean", "emd_residue", "dwt_entropy_normalise")
_COUNTS = ("hoc_orders", "emd_modes", "emd_sifts")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The feature bank's settings, which docs/features.md explains at length.

    Lists and mappings are taken where a tuple is declared.

    Parameters
    ----------
    families : sequence of str or "all", optional
        Some of ``FAMILIES``; by default those of ``METHOD``.
    bands : mapping, default=delta, theta, alpha, beta and gamma, from 1 to 64 Hz
        Each name with its edges in Hz.
    extra_bands : mapping, default={"low_alpha": (8, 10)}
        Further bands, which serve only the STFT and its asymmetry.
    closed : {"left", "right", "both"}, default="left"
        Which of its edges a band includes.
    ddof : {0, 1}, default=0
        The delta degrees of freedom of variances and standard deviations.
    floor : float, default=1e-12
        The least value of a denominator, or of a logarithm's argument.
    window : float, default=1.0
        Seconds in a window of the STFT, the bispectrum and the non-stationarity index.
    nfft : int, optional
        The length of the Fourier transform; by default the samples of a window.
    nonstationarity_scale : {"zscore", "minmax", "none"}, default="zscore"
        How the signal is normalised for the non-stationarity index.
    hoc_orders : int, default=10
        How many orders of crossings to count.
    hoc_normalise : bool, default=True
        Give rates. Counts carry the trial's length.
    stft_taper, hos_taper : {"hamming", "hann", "blackman", "boxcar"}, default="hamming" and "hann"
        The window functions of the STFT and of the bispectrum.
    stft_demean, hos_demean : bool, default=False and True
        Take each window's mean out first.
    stft_power : {"integral", "mean"}, default="integral"
        Whether a band's power is the integral or the mean of the spectral density.
    stft_across : {"windows", "frequencies"}, default="windows"
        What the mean, minimum, maximum and variance run over.
    stft_bins : (float, float, float) or None, default=(1, 63, 2)
        The start, end and width of the narrow bins, in Hz.
    hos_overlap : float, default=0.0
        The share by which the bispectrum's windows overlap, up to 0.95.
    hos_pool : {"mean", "sum"}, default="mean"
        Over the cells of a pair of bands.
    emd_modes, emd_sifts : int, default=10
        The most modes of the empirical mode decomposition, and the sifts for each.
    emd_residue : bool, default=False
        Count the residue as a mode.
    hilbert_average : {"time", "in_band"}, default="time"
        Average a band's energy over all samples, or over those that lie in the band.
    dwt_levels : int, optional
        The deepest level; by default 5 at 200 Hz, and one more for each doubling of the rate.
    dwt_source : {"coefficients", "reconstruction"}, default="coefficients"
        What is measured of each level.
    dwt_extension : str, default="symmetric"
        PyWavelets' mode of extending the signal.
    dwt_energy : {"mean", "sum"}, default="mean"
        Whether a level's energy is the mean or the sum of its squares.
    dwt_entropy_normalise : bool, default=True
        Divide a level's entropy by the largest that it could have.
    dwt_log_base : float, optional
        The base of the wavelet features' logarithms, by default e.
    left_right, front_back : sequence of (str, str), optional
        Pairs of electrodes; by default the usual ones that the montage has.
    """

    families: tuple[str, ...] | None = None
    bands: tuple[Band, ...] = (("delta", 1, 4), ("theta", 4, 8), ("alpha", 8, 12), ("beta", 12, 30), ("gamma", 30, 64))
    extra_bands: tuple[Band, ...] = (("low_alpha", 8, 10),)
    closed: str = "left"
    ddof: int = 0
    floor: float = 1e-12
    window: float = 1.0
    nfft: int | None = None
    nonstationarity_scale: str = "zscore"
    hoc_orders: int = 10
    hoc_normalise: bool = True
    stft_taper: str = "hamming"
    stft_demean: bool = False
    stft_power: str = "integral"
    stft_across: str = "windows"
    stft_bins: tuple[float, float, float] | None = (1, 63, 2)
    hos_taper: str = "hann"
    hos_demean: bool = True
    hos_overlap: float = 0.0
    hos_pool: str = "mean"
    emd_modes: int = 10
    emd_sifts: int = 10
    emd_residue: bool = False
    hilbert_average: str = "time"
    dwt_levels: int | None = None
    dwt_source: str = "coefficients"
    dwt_extension: str = "symmetric"
    dwt_energy: str = "mean"
    dwt_entropy_normalise: bool = True
    dwt_log_base: float | None = None
    left_right: tuple[Pair, ...] | None = None
    front_back: tuple[Pair, ...] | None = None

    def __post_init__(self) -> None:
        tidy: dict[str, Any] = {
            "families": _families(self.families),
            "bands": _bands("bands", self.bands),
            "extra_bands": _bands("extra_bands", self.extra_bands or ()),
            "stft_bins": None if self.stft_bins is None else _bins(self.stft_bins),
            "ddof": check_integer("ddof", self.ddof),
            "floor": check_number("floor", self.floor, 1e-100, 1),
            "window": check_positive("window", self.window),
            "hos_overlap": check_number("hos_overlap", self.hos_overlap, 0, 0.95),
            **{key: check_choice(key, getattr(self, key), choices) for key, choices in _CHOICES.items()},
            **{key: check_flag(key, getattr(self, key)) for key in _FLAGS},
            **{key: check_integer(key, getattr(self, key), 1) for key in _COUNTS},
        }
        optional: dict[str, Any] = {
            "nfft": lambda key, value: check_integer(key, value, 4),
            "dwt_levels": lambda key, value: check_integer(key, value, 1),
            "dwt_log_base": lambda key, value: check_number(key, value, 2),
            "left_right": _pairs,
            "front_back": _pairs,
        }
        tidy |= {key: check(key, value) for key, check in optional.items() if (value := getattr(self, key)) is not None}
        for name, value in tidy.items():
            object.__setattr__(self, name, value)
        check_number("ddof", self.ddof, 0, 1)
        check_number("hoc_orders", self.hoc_orders, 1, 100)
        if not self.bands:
            raise InputError("bands is empty.\nName some, as in {alpha: [8,12], beta: [12,30]}.")
        _check_once("bands and extra_bands name", [band[0] for band in (*self.bands, *self.extra_bands)])


def _families(value: Any) -> tuple[str, ...]:
    """In the bank's own order, so that equal choices share their cache."""
    if value is None:
        return METHOD
    names = list(value) if isinstance(value, list | tuple) else [value]
    if not names:
        raise InputError(f"families is empty.\nSet it to null, or choose from: {', '.join(FAMILIES)}.")
    chosen = {check_choice("families", name, (*FAMILIES, "all")) for name in names}
    return tuple(name for name in FAMILIES if chosen & {name, "all"})


def _bands(key: str, value: Any) -> tuple[Band, ...]:
    """From the lowest up: a mapping's order does not survive every store of configs."""
    try:
        rows = [(name, *edges) for name, edges in value.items() if edges] if isinstance(value, Mapping) else value
        bands = [(str(name), check_number(key, low, 0), check_number(key, high, 0)) for name, low, high in rows]
    except (TypeError, ValueError) as error:
        raise InputError(f"{key} must give each band's edges in Hz, as in {{alpha: [8,12]}}, not {value!r}.") from error
    for name, low, high in bands:
        if low >= high:
            raise InputError(f"{key}: {name} runs from {low:g} to {high:g} Hz.\nGive the lower edge first.")
        if not name or "+" in name:
            raise InputError(f"{key}: {name!r} cannot name a band, as + joins two bands' names.\nRename it.")
    return tuple(sorted(bands, key=lambda band: (*band[1:], band[0])))


def _bins(value: Any) -> tuple[float, float, float]:
    if isinstance(value, list | tuple) and len(value) == 3:
        start, stop, width = (check_number("stft_bins", number, 0) for number in value)
        if 0.01 <= width <= stop - start:
            return start, stop, width
    raise InputError(f"stft_bins must be a start, an end and a width in Hz, as in [1,63,2], or null, not {value!r}.")


def _pairs(key: str, value: Any) -> tuple[Pair, ...]:
    if not isinstance(value, list | tuple) or not all(isinstance(p, list | tuple) and len(p) == 2 for p in value):
        raise InputError(f"{key} must be pairs of electrodes, as in [[F3,F4],[C3,C4]], not {value!r}.")
    pairs = tuple((standard_name(str(first)), standard_name(str(second))) for first, second in value)
    for pair in pairs:
        _check_once(f"A pair in {key} names", map(channel_key, pair))
    return pairs


def _check_once(who: str, names: Iterable[str]) -> None:
    listed = list(names)
    if twice := [name for name in listed if listed.count(name) > 1]:
        raise InputError(f"{who} {twice[0]} twice.\nName it once.")
