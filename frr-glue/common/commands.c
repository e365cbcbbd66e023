#include "common/commands.h"

void srpm_install_command(const struct srpm_command *command, srpm_handler *handler, int daemon) {
    // FRR keeps a pointer to the element until the process ends, so it is never freed.
    struct cmd_element *element = calloc(1, sizeof(*element));

    if (!element)
        memory_oom(sizeof(*element), "srpm command");
    element->string = command->syntax;
    element->doc = command->help;
    element->daemon = daemon;
    element->attr = command->catch_all ? CMD_ATTR_HIDDEN : 0;
    element->func = handler;
    element->name = "srpm_cmd";
    _install_element(command->node, element);
}
