from l1l2core.simulation.study import StudyRow
from l1l2lab.teaching.conclusion import conclusion


def said(**means):
    """For each kind, the errors of ℓ1□ℓ2, ℓ1 and least squares at each k of 100 rows."""
    rows = [
        StudyRow(kind, k, key, mean, 0.01, 50)
        for kind, by_count in means.items()
        for k, three in by_count.items()
        for key, mean in zip(("l1l2", "l1", "lse"), three, strict=True)
    ]
    return conclusion(rows, 100)


def test_results_like_the_papers_agree_with_it():
    best, broken, paper = said(
        normal={2: (0.3, 0.7, 0.2), 20: (1, 1.3, 2)},
        adversarial={2: (0.3, 0.7, 30), 30: (9, 10, 90)},
    )
    assert "normal outliers, least squares up to 2%, then ℓ1□ℓ2" in best
    assert "ℓ1□ℓ2 at 30%, ℓ1 at 30%, least squares at 2%" in broken
    assert "agrees" in paper and "does not" not in paper


def test_other_results_get_other_sentences():
    best, broken, paper = said(
        normal={2: (0.2, 0.7, 0.4), 20: (1.3, 1, 2)},
        adversarial={2: (0.3, 0.7, 30), 10: (9, 2, 90)},
    )
    assert "normal outliers, ℓ1□ℓ2 up to 2%, then ℓ1" in best
    assert "ℓ1□ℓ2 at 10%, ℓ1 never" in broken
    assert "agrees" not in paper and "ℓ1 never beats ℓ1□ℓ2 and that least squares leads" in paper


def test_a_lead_within_the_noise_refutes_nothing():
    assert "agrees" in said(laplace={5: (1.01, 1, 2)})[-1]
    assert said() == []
