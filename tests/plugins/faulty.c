/* An update of v that goes wrong in whichever way its setting says. With `none` it counts its calls
 * in its state, and with `flip` it oscillates. */
#include <math.h>
#include <string.h>

#include "fepflow_plugin.h"

#ifndef MAJOR
#define MAJOR FEPFLOW_ABI_MAJOR
#endif

/* The states that it is given, with p_rise zeroed. */
static int32_t never_rising(fepflow_call *call) {
    fepflow_array p_on;
    call->get(call, "states", "p_on", FEPFLOW_REAL, &p_on);
    call->forward(call, "states");
    return !call->put(call, FEPFLOW_OUTPUT, "p_rise", FEPFLOW_REAL, "tf, point", p_on.shape, p_on.rank);
}

static int32_t run(fepflow_call *call) {
    if (!strcmp(call->node, "faulty.states")) return never_rising(call);
    const char *fault = call->text(call, "fault");
    if (!strcmp(fault, "fail")) return call->fail(call, "out of cheese");
    if (!strcmp(fault, "kind")) return !call->forward(call, "states");

    fepflow_array genes, kept;
    call->get(call, "study", "gene", FEPFLOW_TEXT, &genes);
    int64_t *calls = call->put(call, FEPFLOW_STATE, "calls", FEPFLOW_INTEGER, "", NULL, 0);
    *calls = 1 + (call->get(call, FEPFLOW_STATE, "calls", FEPFLOW_INTEGER, &kept) ? *(const int64_t *)kept.data : 0);
    if (*calls == 3) call->log(call, FEPFLOW_WARNING, ((const char *const *)genes.data)[1]);

    size_t length = genes.length + !strcmp(fault, "shape");
    double *precision = call->put(call, FEPFLOW_OUTPUT, "precision", FEPFLOW_REAL, "gene", &length, 1);
    call->put(call, FEPFLOW_OUTPUT, "log_precision", FEPFLOW_REAL, "gene", &length, 1);
    double *divergence = call->put(call, FEPFLOW_OUTPUT, "divergence", FEPFLOW_REAL, "", NULL, 0);
    if (!strcmp(fault, "runaway")) *divergence = -pow(10, *calls);
    for (size_t gene = 0; gene < length; gene++)
        precision[gene] = !strcmp(fault, "nan") ? NAN : !strcmp(fault, "flip") ? 5 + 5 * (*calls % 2) : 10;
    static int hidden_calls;
    if (!strcmp(fault, "static")) precision[0] += ++hidden_calls;
    if (!strcmp(fault, "jensen")) precision[0] = 0.5;
    return 0;
}

#ifndef NO_ENTRY
const fepflow_plugin *fepflow_plugin_entry(void) {
    static const fepflow_plugin plugin = {
        MAJOR, FEPFLOW_ABI_MINOR,
        "nodes: {faulty.noise: {in: {study: study, states: states}, out: noise, settings: {fault: {type: string, default: none}}},"
        " faulty.states: {in: {states: states}, out: states}}",
        run};
    return &plugin;
}
#endif
