/* C under a horseshoe prior, for the default model. horseshoe.yaml, beside this file, puts it in place.
 *
 *   cc -O2 -shared -fPIC -I plugins/sdk/include plugins/horseshoe/horseshoe.c -o libhorseshoe.so -lm
 *
 * A weight is N(0, s^2 / t), where s is its TF's scale and t^(-1/2) is half-Cauchy. That is t ~ Gamma(1/2, b) with
 * b ~ Gamma(1/2, 1), where the second parameter is a rate. Under mean field q(t) and q(b) are exponential, and q(c) is Gaussian.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fepflow_plugin.h"

static const char description[] =
    "nodes:\n"
    "  horseshoe.weights:\n"
    "    help: Infers C for the TFs that act, under a horseshoe prior on each edge.\n"
    "    in: {study: study, statistics: statistics}\n"
    "    out: weights\n"
    "    settings:\n"
    "      passes: {type: integer, default: 30, minimum: 1, description: The updates of each gene in a call.}\n";

/* Inverts a positive definite matrix in place by Gauss-Jordan elimination, and gives its log determinant. */
static double invert(double *a, size_t k) {
    double log_det = 0;
    for (size_t p = 0; p < k; p++) {
        double pivot = a[p * k + p];
        log_det += log(pivot);
        a[p * k + p] = 1;
        for (size_t j = 0; j < k; j++) a[p * k + j] /= pivot;
        for (size_t i = 0; i < k; i++) {
            if (i == p) continue;
            double factor = a[i * k + p];
            a[i * k + p] = 0;
            for (size_t j = 0; j < k; j++) a[i * k + j] -= factor * a[p * k + j];
        }
    }
    return log_det;
}

/* Fills the mean and covariance of a gene's k weights, which begin as zeros, and gives their divergence. */
static double fit_gene(size_t k, const double *J, const double *h, const double *s, int passes, double *mean,
                       double *covariance) {
    /* The n edges whose TFs are in the fit. Their weights u = c / s have the mean m and the covariance V. */
    size_t edge[k + 1], n = 0;
    for (size_t i = 0; i < k; i++)
        if (s[i] != 0) edge[n++] = i;
    if (n == 0) return 0;
    double t[n], m[n], *V = malloc(n * n * sizeof *V), divergence = NAN;
    if (!V) return divergence;
    for (size_t i = 0; i < n; i++) t[i] = 1;

    for (int pass = 0; pass < passes; pass++) {
        for (size_t i = 0; i < n; i++)
            for (size_t j = 0; j < n; j++)
                V[i * n + j] = s[edge[i]] * s[edge[j]] * J[edge[i] * k + edge[j]] + (i == j ? t[i] : 0);
        divergence = 0.5 * (invert(V, n) - n);
        for (size_t i = 0; i < n; i++) {
            m[i] = 0;
            for (size_t j = 0; j < n; j++) m[i] += V[i * n + j] * s[edge[j]] * h[edge[j]];
            /* E t = 1 / (r + E b) and E b = 1 / (1 + E t), where r is half of E u^2. */
            double r = 0.5 * (m[i] * m[i] + V[i * n + i]);
            t[i] = 2 / (r + sqrt(r * r + 4 * r));
            double b = 1 / (1 + t[i]);
            divergence += log(M_PI) + (r + b) * t[i] + b - 2 - log(t[i] * b);
        }
    }
    for (size_t i = 0; i < n; i++) {
        mean[edge[i]] = s[edge[i]] * m[i];
        for (size_t j = 0; j < n; j++) covariance[edge[i] * k + edge[j]] = s[edge[i]] * s[edge[j]] * V[i * n + j];
    }
    free(V);
    return divergence;
}

static const void *statistic(fepflow_call *call, const char *name, int32_t type, size_t *length) {
    fepflow_array array;
    if (!call->get(call, "statistics", name, type, &array)) return NULL;
    *length = array.length;
    return array.data;
}

static double *output(fepflow_call *call, const char *name, const char *axis, size_t length) {
    return call->put(call, FEPFLOW_OUTPUT, name, FEPFLOW_REAL, axis, &length, strlen(axis) > 0);
}

static int32_t run(fepflow_call *call) {
    size_t genes = 0, edges = 0, cells = 0;
    const int64_t *regulators = statistic(call, "regulators", FEPFLOW_INTEGER, &genes);
    const double *J = statistic(call, "gram", FEPFLOW_REAL, &cells);
    const double *h = statistic(call, "cross", FEPFLOW_REAL, &edges);
    const double *s = statistic(call, "scale", FEPFLOW_REAL, &edges);
    const double *a = statistic(call, "activity_mean", FEPFLOW_REAL, &edges);
    const double *y = statistic(call, "expression_mean", FEPFLOW_REAL, &genes);
    const double *y_variance = statistic(call, "expression_mean_variance", FEPFLOW_REAL, &genes);
    double *mean = output(call, "mean", "edge", edges);
    double *covariance = output(call, "covariance", "cell", cells);
    double *baseline = output(call, "baseline_mean", "gene", genes);
    double *baseline_variance = output(call, "baseline_variance", "gene", genes);
    double *baseline_covariance = output(call, "baseline_covariance", "edge", edges);
    double *divergence = output(call, "divergence", "", 1);
    if (!mean || !covariance || !baseline || !baseline_variance || !baseline_covariance || !divergence)
        return call->fail(call, "there is no room for the output");

    int passes = (int)call->number(call, "passes");
    for (size_t gene = 0, edge = 0, cell = 0; gene < genes; gene++) {
        size_t k = (size_t)regulators[gene];
        *divergence += fit_gene(k, J + cell, h + edge, s + edge, passes, mean + edge, covariance + cell);
        /* The baseline is y - c'a. */
        baseline[gene] = y[gene];
        baseline_variance[gene] = y_variance[gene];
        for (size_t i = 0; i < k; i++) {
            for (size_t j = 0; j < k; j++) baseline_covariance[edge + i] -= covariance[cell + i * k + j] * a[edge + j];
            baseline[gene] -= mean[edge + i] * a[edge + i];
            baseline_variance[gene] -= baseline_covariance[edge + i] * a[edge + i];
        }
        edge += k;
        cell += k * k;
    }
    return 0;
}

const fepflow_plugin *fepflow_plugin_entry(void) {
    static const fepflow_plugin plugin = {FEPFLOW_ABI_MAJOR, FEPFLOW_ABI_MINOR, description, run};
    return &plugin;
}
