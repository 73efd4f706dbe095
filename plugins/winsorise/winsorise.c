/* A normaliser that reins in outlying cells, so that one bad measurement cannot switch a TF.
 *
 *   cc -O2 -shared -fPIC -I plugins/sdk/include plugins/winsorise/winsorise.c -o libwinsorise.so -lm
 */
#include <math.h>

#include "fepflow_plugin.h"

static const char description[] =
    "nodes:\n"
    "  winsorise.expression:\n"
    "    help: Clips each cell to within some standard deviations of its gene's mean.\n"
    "    in: {study: study}\n"
    "    out: study\n"
    "    settings:\n"
    "      limit: {type: number, default: 4, exclusiveMinimum: 0, description: The standard deviations.}\n";

/* A missing cell is NaN: it is left out of the sums, and stays NaN. */
static void clip_gene(const double *in, double *out, size_t samples, double limit) {
    double count = 0, mean = 0, scatter = 0;
    for (size_t t = 0; t < samples; t++) {
        if (isnan(in[t])) continue;
        double step = in[t] - mean;
        mean += step / ++count;
        scatter += step * (in[t] - mean);
    }
    double reach = limit * sqrt(scatter / count);
    for (size_t t = 0; t < samples; t++)
        out[t] = in[t] > mean + reach ? mean + reach : in[t] < mean - reach ? mean - reach : in[t];
}

static int32_t run(fepflow_call *call) {
    fepflow_array y;
    if (!call->get(call, "study", "expression", FEPFLOW_REAL, &y)) return call->fail(call, "the study has no expression");

    /* The output is the same study, with one array replaced. The host owns the new array. */
    call->forward(call, "study");
    double *clipped = call->put(call, FEPFLOW_OUTPUT, "expression", FEPFLOW_REAL, "gene, sample", y.shape, 2);
    if (!clipped) return call->fail(call, "there is no room for the output");

    size_t samples = y.shape[1];
    double limit = call->number(call, "limit");
    for (size_t start = 0; start < y.length; start += samples)
        clip_gene((const double *)y.data + start, clipped + start, samples, limit);
    return 0;
}

const fepflow_plugin *fepflow_plugin_entry(void) {
    static const fepflow_plugin plugin = {FEPFLOW_ABI_MAJOR, FEPFLOW_ABI_MINOR, description, run};
    return &plugin;
}
