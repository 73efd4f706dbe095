"""The linear models of contrasts beside limma's. Each TF has one target, so its score is that gene."""

import shutil
import subprocess

import fepflow
import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::fepflow.FepflowWarning")

GENES = [f"g{gene:02}" for gene in range(45)]
NETWORK = pd.DataFrame({"source": [f"T{gene}" for gene in GENES], "target": GENES, "weight": 1})


def drawn(samples):
    """Variances that differ between the genes, so that the prior has few degrees of freedom."""
    rng = np.random.default_rng(3)
    noise = rng.normal(size=(len(samples), len(GENES))) * rng.lognormal(0, 0.7, len(GENES))
    return pd.DataFrame(noise, samples.index, GENES)


def crossed(**factors):
    return (
        pd.MultiIndex.from_product(factors.values(), names=factors).to_frame(index=False).rename("s{}".format)
    )


def limma(expression, samples, formula, coefficient):
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    expression.T.to_csv("e.csv")
    samples.to_csv("s.csv")
    script = f"""
        design <- model.matrix({formula}, read.csv("s.csv"))
        fit <- limma::eBayes(limma::lmFit(as.matrix(read.csv("e.csv", row.names = 1)), design))
        cat(sprintf("%.12g", fit$t[, "{coefficient}"]))"""
    return np.array(subprocess.check_output(["Rscript", "-e", script]).split(), float)


def ours(expression, samples, contrast, block=()):
    result = fepflow.fit(expression, NETWORK, samples=samples, contrast=contrast, block=block, progress=False)
    return result.contrasts.sort_values("tf").contrast_t.to_numpy()


def test_a_block_and_a_covariate_in_an_unbalanced_design():
    samples = crossed(treatment=["control", "drug"], batch=["a", "b", "c"], copy=[1, 2]).drop(["s0", "s9"])
    samples["age"] = [31, 45, 52, 58, 63, 70, 22, 27, 33, 38]
    expression = drawn(samples)
    expected = limma(expression, samples, "~ treatment + batch + age", "treatmentdrug")
    assert ours(expression, samples, "treatment=drug,control", ["batch", "age"]) == pytest.approx(
        expected, 1e-4
    )


def test_an_interaction():
    samples = crossed(treatment=["control", "drug"], genotype=["ko", "wt"], copy=[1, 2, 3]).drop("s4")
    expression = drawn(samples)
    expected = limma(expression, samples, "~ treatment * genotype", "treatmentdrug:genotypewt")
    assert ours(expression, samples, "treatment=drug,control by genotype=wt,ko") == pytest.approx(
        expected, 1e-4
    )


def test_subjects_within_arms_give_the_test_of_their_means():
    samples = crossed(genotype=["ko", "wt"], mouse=list("abcd"), time=[0, 1, 2, 4])
    samples["mouse"] = samples.genotype + samples.mouse
    expression = drawn(samples)
    means, mice = expression.groupby(samples.mouse).mean(), samples.groupby("mouse").first()
    expected = limma(means, mice, "~ genotype", "genotypewt")
    assert ours(expression, samples, "genotype=wt,ko", "mouse") == pytest.approx(expected, 1e-4)
