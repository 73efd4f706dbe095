/* A kind of its own, `trust`, and an update of v that turns it into a weight for each cell. */
#include <string.h>

#include "fepflow_plugin.h"

/* Every sample is trusted but the one that is `doubted`. */
static int32_t trust(fepflow_call *call, size_t samples) {
    double *weight = call->put(call, FEPFLOW_OUTPUT, "weight", FEPFLOW_REAL, "sample", &samples, 1);
    for (size_t sample = 0; sample < samples; sample++) weight[sample] = sample == call->number(call, "doubted") ? 1e-9 : 1;
    double *divergence = call->put(call, FEPFLOW_OUTPUT, "divergence", FEPFLOW_REAL, "", NULL, 0);
    *divergence = call->number(call, "divergence");
    return 0;
}

static int32_t run(fepflow_call *call) {
    fepflow_array y, trusted;
    call->get(call, "study", "expression", FEPFLOW_REAL, &y);
    if (!strcmp(call->node, "weighing.trust")) return trust(call, y.shape[1]);

    call->get(call, "trust", "weight", FEPFLOW_REAL, &trusted);
    double *precision = call->put(call, FEPFLOW_OUTPUT, "precision", FEPFLOW_REAL, "gene", y.shape, 1);
    for (size_t gene = 0; gene < y.shape[0]; gene++) precision[gene] = 10;
    call->put(call, FEPFLOW_OUTPUT, "log_precision", FEPFLOW_REAL, "gene", y.shape, 1);
    call->put(call, FEPFLOW_OUTPUT, "divergence", FEPFLOW_REAL, "", NULL, 0);
    double *weight = call->put(call, FEPFLOW_OUTPUT, "cell_weight", FEPFLOW_REAL, "gene, sample", y.shape, 2);
    for (size_t cell = 0; cell < y.length; cell++) weight[cell] = ((const double *)trusted.data)[cell % y.shape[1]];
    return 0;
}

const fepflow_plugin *fepflow_plugin_entry(void) {
    static const fepflow_plugin plugin = {
        FEPFLOW_ABI_MAJOR, FEPFLOW_ABI_MINOR,
        "nodes: {weighing.trust: {in: {study: study}, out: trust,"
        "  settings: {doubted: {type: number, default: -1}, divergence: {type: number, default: 0}}},"
        " weighing.noise: {in: {study: study, trust: trust}, out: noise}}",
        run};
    return &plugin;
}
