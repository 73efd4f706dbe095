/* The interface between fepflow and its plugins.
 *
 * A plugin exports one function, fepflow_plugin_entry. Within a major version nothing here changes
 * its place or meaning: a later minor version only adds members at the end of fepflow_call.
 * Strings are UTF-8 and end in a null. Nothing that one side allocates is freed by the other. */
#ifndef FEPFLOW_PLUGIN_H
#define FEPFLOW_PLUGIN_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FEPFLOW_ABI_MAJOR 1
#define FEPFLOW_ABI_MINOR 0

/* Elements are double, int64_t, or const char *. */
enum { FEPFLOW_REAL = 0, FEPFLOW_INTEGER = 1, FEPFLOW_TEXT = 2 };
enum { FEPFLOW_DEBUG = 0, FEPFLOW_NOTE = 1, FEPFLOW_WARNING = 2 };

/* Names that stand where a port's does. */
#define FEPFLOW_OUTPUT "@output"     /* what this call gives */
#define FEPFLOW_PREVIOUS "@previous" /* the node's last output, or what it starts from */
#define FEPFLOW_STATE "@state"       /* kept from call to call, and saved with the run */

/* A row-major array of the host's. It is read-only, and lasts until the call returns. */
typedef struct fepflow_array {
    const void *data;
    size_t length; /* elements in all */
    size_t rank;
    const size_t *shape;
    uint64_t message; /* the same number means the same message, for caching within a process */
} fepflow_array;

/* One call of a node. Use it only on the calling thread, and only until `run` returns. */
typedef struct fepflow_call fepflow_call;
struct fepflow_call {
    void *host;
    const char *node;     /* its type, as the description names it */
    const char *settings; /* JSON, checked and with defaults filled in */
    uint64_t seed;        /* differs from call to call, and follows from the run's seed */

    /* Gives 1 and fills `array` if the port has an array of this name and element type, and else 0. */
    int32_t (*get)(fepflow_call *call, const char *port, const char *name, int32_t type, fepflow_array *array);
    /* Adds a zeroed real or integer array to FEPFLOW_OUTPUT or FEPFLOW_STATE, for the plugin to fill.
     * `axes` are names parted by commas. Gives NULL on failure. */
    void *(*put)(fepflow_call *call, const char *target, const char *name, int32_t type, const char *axes,
                 const size_t *shape, size_t rank);
    /* Starts the output as a port's message, kind and all, without a copy. Gives 0 if it has none. */
    int32_t (*forward)(fepflow_call *call, const char *port);
    /* A numeric or boolean setting, or NaN. */
    double (*number)(fepflow_call *call, const char *setting);
    /* A text setting, or NULL. */
    const char *(*text)(fepflow_call *call, const char *setting);
    void (*log)(fepflow_call *call, int32_t level, const char *text);
    /* Records why the call failed, and gives 1, for `run` to return. */
    int32_t (*fail)(fepflow_call *call, const char *cause);
};

typedef struct fepflow_plugin {
    uint32_t abi_major; /* read before anything else, and must be the host's */
    uint32_t abi_minor; /* must not be later than the host's */
    const char *description; /* YAML: the nodes, their ports and their settings */
    /* Gives 0 on success. No exception or panic may leave it. */
    int32_t (*run)(fepflow_call *call);
} fepflow_plugin;

/* What it gives must last as long as the library is loaded. */
#if defined(__GNUC__)
__attribute__((visibility("default")))
#endif
const fepflow_plugin *fepflow_plugin_entry(void);

#ifdef __cplusplus
}
#endif
#endif
