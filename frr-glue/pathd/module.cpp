// pathd's module: hosts the engine, and gives it FRR's configuration and log.
#include "bridge.h"

#include <optional>
#include <string>

#include "common/module.h"

#include "common/commands.h"
#include "common/sockets.h"
#include "pathd/policies.hpp"
#include "pathd/steering.hpp"

#include "lib/privs.h"

#include <linux/capability.h>
#include <sys/prctl.h>

namespace {

constexpr char state_file[] = "srpm.state";

// Never destroyed by exit(), which may be called in the parent of a fork.
auto &plugin = *new std::optional<rust::Box<srpm::Plugin>>;
frr_event_loop *loop;
frr_event *log_readable;

// While this object lives, new threads start with pathd's capabilities raised and all signals
// blocked. Both are per thread, and are restored for FRR's own thread afterwards.
class ThreadInheritance {
  public:
    ThreadInheritance() : privileges(_zprivs_raise(&pathd_privs, __func__)) {
        sigset_t all;
        sigfillset(&all);
        pthread_sigmask(SIG_BLOCK, &all, &signals);
    }

    ~ThreadInheritance() {
        pthread_sigmask(SIG_SETMASK, &signals, nullptr);
        _zprivs_lower(&privileges);
    }

    ThreadInheritance(const ThreadInheritance &) = delete;
    ThreadInheritance &operator=(const ThreadInheritance &) = delete;

  private:
    zebra_privs_t *privileges;
    sigset_t signals;
};

rust::Slice<const uint8_t> bytes(const std::string &text) {
    return {reinterpret_cast<const uint8_t *>(text.data()), text.size()};
}

std::string in_run_dir(const char *name) {
    return std::string(srpm_run_dir()) + "/" + name;
}

// FRR's log may be written only by threads that FRR started.
void flush_log() {
    for (srpm::LogLine &line : (*plugin)->take_log())
        zlog(line.priority, "srpm: %s", line.text.c_str());
}

void forward_log(frr_event *) {
    flush_log();
    event_add_read(loop, forward_log, nullptr, (*plugin)->log_fd(), &log_readable);
}

int configure(const cmd_element *, vty *vty, int argc, cmd_token *argv[]) {
    std::string line;
    for (int i = 0; i < argc; i++)
        line.append(i ? " " : "").append(argv[i]->arg);

    rust::String refusal = (*plugin)->configure(bytes(line));
    if (!refusal.empty()) {
        vty_out(vty, "%% %s\n", refusal.c_str());
        return CMD_WARNING_CONFIG_FAILED;
    }
    if (rust::String note = (*plugin)->take_note(); !note.empty())
        vty_out(vty, "%s\n", note.c_str());
    return CMD_SUCCESS;
}

int write_config(vty *vty) {
    rust::String lines = (*plugin)->running_config();
    vty_out(vty, "%s", lines.c_str());
    return !lines.empty();
}

void install_commands() {
    // No command enters this node: it is only how FRR asks for our part of the configuration.
    static cmd_node node;
    node.name = "performance-measurement";
    node.node = NODE_TYPE_MAX;
    node.prompt = "";
    node.config_write = write_config;
    install_node(&node);

    for (const srpm_command *command = srpm_commands; command->syntax; command++) {
        if (command->node == CONFIG_NODE)
            srpm_install_command(command, configure, 0);
    }
}

void share_with_vty_group(const std::string &socket) {
    zprivs_ids_t ids;
    zprivs_get_ids(&ids);
    if (chown(socket.c_str(), -1, ids.gid_vty) < 0)
        zlog_err("srpm: cannot open %s to the vty group: %s", socket.c_str(), safe_strerror(errno));
}

void start_engine(frr_event *) {
    std::string console = in_run_dir(SRPM_CONSOLE_SOCKET);
    std::string grpc = in_run_dir(SRPM_GRPC_SOCKET);
    rust::String failure;
    {
        ThreadInheritance inheritance;
        failure =
            (*plugin)->start(bytes(console), bytes(grpc), bytes(in_run_dir(SRPM_MODULE_SOCKET)),
                             bytes(in_run_dir(state_file)));
    }
    if (failure.empty()) {
        share_with_vty_group(console);
        share_with_vty_group(grpc);
        watch_policies(loop, **plugin);
        start_steering(loop, **plugin);
    } else {
        zlog_err("srpm: cannot start, so nothing is measured: %s", failure.c_str());
    }
    forward_log(nullptr);
}

int prepare(frr_event_loop *daemon_loop) {
    loop = daemon_loop;
    install_commands();
    // Threads do not survive the fork, which comes before the first event.
    event_add_event(loop, start_engine, nullptr, 0, nullptr);
    return 0;
}

int stop_engine() {
    event_cancel(&log_readable);
    stop_watching_policies();
    stop_steering();
    (*plugin)->stop();
    flush_log();
    return 0;
}

// pathd asks for no capability of its own. It keeps these, lowered, as it becomes user frr. Asking
// for one that a container withholds would end it.
void keep_capabilities() {
    static const std::pair<int, zebra_capabilities_t> wanted[] = {
        {CAP_NET_RAW, ZCAP_NET_RAW},
        {CAP_NET_ADMIN, ZCAP_NET_ADMIN},
        {CAP_NET_BIND_SERVICE, ZCAP_BIND},
    };
    static zebra_capabilities_t kept[std::size(wanted)];

    pathd_privs.caps_p = kept;
    pathd_privs.cap_num_p = 0;
    for (auto [number, capability] : wanted) {
        if (prctl(PR_CAPBSET_READ, number, 0, 0, 0) == 1)
            kept[pathd_privs.cap_num_p++] = capability;
    }
}

} // namespace

int srpm_module_init() {
    try {
        plugin = srpm::new_plugin();
    } catch (const std::exception &error) {
        fprintf(stderr, "srpm: %s\n", error.what());
        return -1;
    }
    keep_capabilities();
    hook_register(frr_late_init, prepare);
    hook_register(frr_fini, stop_engine);
    return 0;
}
