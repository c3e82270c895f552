import numpy as np
import pytest

from misty._channels.transforms.curves import apply_in_place
from misty._cohort.phenotypes.placing.rulers import fit_rulers
from misty._records.transforms import Arcsinh, Linear, Log, Logicle, Untransformed


@pytest.mark.parametrize(
    "transform",
    [
        Untransformed(),
        Linear(262144, 4.5),
        Arcsinh(150),
        Log(262144, 4),
        Log(262144, 4, cofactor=30),
        Logicle(262144, 1, 4.5, 0),
    ],
)
def test_placing_the_bins_gives_the_density_that_placing_each_event_does(transform):
    rng = np.random.default_rng(0)
    values = np.r_[rng.normal(0, 100, 3000), rng.lognormal(9, 0.5, 1000)].astype(np.float32)
    apply_in_place(values, transform)
    (ruler,), _ = fit_rulers(values[:, None], [transform], np.zeros(1, bool), mass=False)
    values[:3] = np.nan, np.inf, -np.inf
    quick, plain = ruler.density_of(values), ruler.density(ruler.place(values))
    assert quick.height.sum() == pytest.approx(3997, rel=0.02)
    np.testing.assert_allclose(quick.height, plain.height, atol=1e-9)
