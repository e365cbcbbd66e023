// The engine's command table, and how it enters FRR's command line in pathd and in vtysh.
#pragma once

#include "common/frr_compat.h"

#ifdef __cplusplus
extern "C" {
#endif

struct srpm_command {
    // CONFIG_NODE, ENABLE_NODE or VIEW_NODE.
    enum node_type node;
    // A hidden command that takes any words, so that the engine can say what is wrong with them.
    bool catch_all;
    const char *syntax;
    const char *help;
};

// Generated from the engine's table at build time. A command without a syntax ends it.
extern const struct srpm_command srpm_commands[];

typedef int srpm_handler(const struct cmd_element *, struct vty *, int argc,
                         struct cmd_token *argv[]);

// `daemon` is for vtysh: the VTYSH_ flag of the daemon that gets the line, or 0 to call `handler`.
void srpm_install_command(const struct srpm_command *command, srpm_handler *handler, int daemon);

#ifdef __cplusplus
}
#endif
