/*
 * The timestamping loop again, by the kernel's other ways to send and receive, until it is killed.
 *
 *   uring  io_uring sends, and sockets are read as before
 *   ring   a packet ring sends, past routing and the firewall
 *   ebpf   likewise, and tc programs put each probe's and each reply's time in a ring buffer
 */

#include "frames.h"
#include "records.h"

#include <bpf/libbpf.h>
#include <liburing.h>
#include <sys/mman.h>

#define FRAME_BYTES 256
#define FRAME_DATA (TPACKET2_HDRLEN - sizeof(struct sockaddr_ll))

static struct io_uring uring;
static uint8_t *frames, headers[MOST_HEADERS];
static size_t headers_length;

static void send_by_uring(int udp, const struct probe *probes, unsigned count) {
    for (unsigned i = 0; i < count; i++) {
        struct io_uring_sqe *request = io_uring_get_sqe(&uring);
        io_uring_prep_send(request, udp, &probes[i], sizeof(probes[i]), MSG_DONTWAIT);
        request->flags |= IOSQE_CQE_SKIP_SUCCESS;
    }
    if (io_uring_submit(&uring) != (int)count)
        errx(1, "io_uring did not take every probe");
    struct io_uring_cqe *failure;
    if (!io_uring_peek_cqe(&uring, &failure))
        errx(1, "io_uring did not send: %s", strerror(-failure->res));
}

static int open_ring(const char *interface) {
    int fd = open_on(interface), version = TPACKET_V2;
    struct tpacket_req size = {BATCH * FRAME_BYTES, 1, FRAME_BYTES, BATCH};

    checked(setsockopt(fd, SOL_PACKET, PACKET_VERSION, &version, sizeof(version)), "version");
    checked(setsockopt(fd, SOL_PACKET, PACKET_TX_RING, &size, sizeof(size)), "PACKET_TX_RING");
    frames = mmap(NULL, size.tp_block_size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (frames == MAP_FAILED)
        err(1, "mmap");
    return fd;
}

static void send_by_ring(int ring, const struct probe *probes, unsigned count) {
    static unsigned next;

    for (unsigned i = 0; i < count; i++) {
        struct tpacket2_hdr *slot = (void *)(frames + next++ % BATCH * FRAME_BYTES);
        uint8_t *frame = (uint8_t *)slot + FRAME_DATA;
        memcpy(frame, headers, headers_length);
        *(struct probe *)(frame + headers_length) = probes[i];
        set_checksum(frame + headers_length - sizeof(struct udphdr));
        slot->tp_len = headers_length + sizeof(struct probe);
        slot->tp_status = TP_STATUS_SEND_REQUEST;
    }
    checked(send(ring, NULL, 0, 0), "send");
}

static int take_record(void *sum, void *record, size_t length) {
    *(uint64_t *)sum += length == sizeof(struct record) ? ((struct record *)record)->nanos : 0;
    return 0;
}

static struct ring_buffer *attach_records(const char *file, const char *interface) {
    static uint64_t sum;
    struct bpf_object *object = bpf_object__open(file);
    LIBBPF_OPTS(bpf_tc_hook, hook, .ifindex = if_nametoindex(interface),
                .attach_point = BPF_TC_INGRESS);

    if (!object || bpf_object__load(object) || bpf_tc_hook_create(&hook))
        errx(1, "cannot load %s", file);
    for (int is_egress = 0; is_egress < 2; is_egress++) {
        const char *name = is_egress ? "record_probe" : "record_reply";
        LIBBPF_OPTS(bpf_tc_opts, filter,
                    .prog_fd = bpf_program__fd(bpf_object__find_program_by_name(object, name)));
        hook.attach_point = is_egress ? BPF_TC_EGRESS : BPF_TC_INGRESS;
        checked(bpf_tc_attach(&hook, &filter), name);
    }
    int records = bpf_object__find_map_fd_by_name(object, "records");
    return ring_buffer__new(records, take_record, &sum, NULL);
}

/* With the addresses and ports that end the headers. */
static int open_udp(void) {
    const uint8_t *udp = headers + headers_length - sizeof(struct udphdr);
    struct sockaddr_in near = {.sin_family = AF_INET}, far = near;
    int fd = open_sender();

    memcpy(&near.sin_port, udp, sizeof(near.sin_port));
    memcpy(&far.sin_port, udp + sizeof(near.sin_port), sizeof(far.sin_port));
    memcpy(&far.sin_addr, udp - sizeof(far.sin_addr), sizeof(far.sin_addr));
    checked(bind(fd, (struct sockaddr *)&near, sizeof(near)), "bind");
    checked(connect(fd, (struct sockaddr *)&far, sizeof(far)), "connect");
    return fd;
}

int main(int argc, char **argv) {
    static struct probe probes[BATCH];

    if (argc != 8)
        errx(2, "usage: ways INTERFACE HEADERS RECORDS.o SESSIONS RATE TICK_MS uring|ring|ebpf");
    headers_length = read_headers(argv[2], headers);
    int udp = open_udp(), by_uring = !strcmp(argv[7], "uring");
    int sender = by_uring ? udp : open_ring(argv[1]);
    struct ring_buffer *records = strcmp(argv[7], "ebpf") ? NULL : attach_records(argv[3], argv[1]);

    if (by_uring && io_uring_queue_init(BATCH, &uring, 0))
        errx(1, "no io_uring");
    if (!records) {
        ask_for_timestamps(sender);
        ask_for_timestamps(udp);
    }
    for (struct schedule schedule = read_schedule(&argv[4]);;) {
        (by_uring ? send_by_uring : send_by_ring)(sender, probes, await_probes(&schedule, probes));
        if (records) {
            ring_buffer__consume(records);
        } else {
            drain(sender, MSG_ERRQUEUE, CONTROL_BYTES);
            drain(udp, 0, CONTROL_BYTES);
        }
    }
}
