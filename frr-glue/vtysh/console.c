#include "vtysh/console.h"

#include "common/sockets.h"

#include "lib/network.h"
#include "vtysh/vtysh.h"

#include <poll.h>

#define STATUS_SUCCESS '0'
// Not CMD_WARNING, after which vtysh would exit with 0.
#define COMMAND_FAILED CMD_WARNING_CONFIG_FAILED

struct console {
    struct vty *vty;
    int fd;
    // Whether the next Ctrl-C goes to the engine, so that it can print a summary.
    bool passes_on_interrupt;
    // The signal mask while waiting: the only time at which Ctrl-C gets through.
    sigset_t waiting_mask;
    char text[8192];
    size_t length;
};

static volatile sig_atomic_t interrupted;

static void note_interrupt(int signal_number) {
    interrupted = true;
}

// Appends to the console's text. False at the end of the stream, and on a Ctrl-C that is not passed
// on.
static bool read_more(struct console *console) {
    while (!interrupted) {
        struct pollfd readable = {.fd = console->fd, .events = POLLIN};
        ppoll(&readable, 1, NULL, &console->waiting_mask);
        if (interrupted && console->passes_on_interrupt) {
            interrupted = console->passes_on_interrupt = false;
            shutdown(console->fd, SHUT_WR);
        }

        ssize_t count = read(console->fd, console->text + console->length,
                             sizeof(console->text) - console->length);
        if (count > 0)
            console->length += count;
        if (count >= 0 || !ERRNO_IO_RETRY(errno))
            return count > 0;
    }
    return false;
}

// Prints the first `length` bytes. With `| include` it prints a line at a time, because FRR's
// filter loses text that follows a newline in the same call.
static void print_text(struct console *console, size_t length) {
    for (size_t done = 0; done < length;) {
        const char *line = console->text + done;
        const char *newline = console->vty->filter ? memchr(line, '\n', length - done) : NULL;
        size_t size = newline ? (size_t)(newline + 1 - line) : length - done;

        vty_out(console->vty, "%.*s", (int)size, line);
        done += size;
    }
    console->length -= length;
    memmove(console->text, console->text + length, console->length);
}

static int print_answer(struct console *console) {
    while (read_more(console)) {
        print_text(console, strnlen(console->text, console->length));
        // Whatever is left starts with the NUL.
        if (console->length >= 2)
            return console->text[1] == STATUS_SUCCESS ? CMD_SUCCESS : COMMAND_FAILED;
    }
    vty_out(console->vty, interrupted ? "\n" : "%% pathd stopped before the answer was complete\n");
    return COMMAND_FAILED;
}

static int print_answer_until_interrupted(struct console *console) {
    struct sigaction ours = {.sa_handler = note_interrupt};
    struct sigaction vtyshs;
    sigset_t blocked;

    // vtysh's handler for Ctrl-Z runs a command, which must not happen inside ours.
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGINT);
    sigaddset(&blocked, SIGTSTP);
    sigset_t original;
    sigprocmask(SIG_BLOCK, &blocked, &original);
    console->waiting_mask = original;
    sigaddset(&console->waiting_mask, SIGTSTP);
    sigaction(SIGINT, &ours, &vtyshs);
    interrupted = false;

    int result = print_answer(console);

    sigaction(SIGINT, &vtyshs, NULL);
    sigprocmask(SIG_SETMASK, &original, NULL);
    return result;
}

static bool send_text(int fd, const char *text) {
    return send(fd, text, strlen(text), MSG_NOSIGNAL) >= 0;
}

// A line is far shorter than an empty socket's buffer, so no write has to wait.
static bool send_line(int fd, int argc, struct cmd_token *argv[]) {
    for (int i = 0; i < argc; i++) {
        // An engine that refuses at once has closed its end, but its reason is there to read.
        if (!send_text(fd, argv[i]->arg) || !send_text(fd, i + 1 < argc ? " " : "\n"))
            return errno == EPIPE || errno == ECONNRESET;
    }
    return true;
}

static int explain_unreachable(struct vty *vty) {
    if (errno == ENOENT || errno == ECONNREFUSED)
        vty_out(vty, "%% Performance measurement is not running: start pathd with `-M srpm`\n");
    else
        vty_out(vty, "%% Cannot reach %s/%s: %s\n", vtydir, SRPM_CONSOLE_SOCKET, strerror(errno));
    return COMMAND_FAILED;
}

static bool is_probe(const struct cmd_token *verb) {
    return strmatch(verb->text, "ping") || strmatch(verb->text, "traceroute");
}

int srpm_console_execute(const struct cmd_element *command, struct vty *vty, int argc,
                         struct cmd_token *argv[]) {
    struct console console = {
        .vty = vty,
        .fd = srpm_connect(vtydir, SRPM_CONSOLE_SOCKET),
        .passes_on_interrupt = is_probe(argv[0]),
    };

    if (console.fd < 0)
        return explain_unreachable(vty);

    int result = send_line(console.fd, argc, argv) ? print_answer_until_interrupted(&console)
                                                   : explain_unreachable(vty);
    close(console.fd);
    return result;
}
