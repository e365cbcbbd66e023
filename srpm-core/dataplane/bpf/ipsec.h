/* IPsec in tunnel mode: what the kernel has decrypted comes in on the same interface once more. */
#pragma once

#include "kernel.h"

/* The loader clears it for a kernel without XFRM, which would refuse a call of the helper. */
const volatile __u32 kernel_has_ipsec = 1;

static long (*const xfrm_state)(const struct __sk_buff *, __u32 index, struct bpf_xfrm_state *,
                                __u32 size, __u64 flags) = (void *)BPF_FUNC_skb_get_xfrm_state;

/* The SPI that the packet arrived under, or zero if it arrived as it is. */
INLINE __be32 decrypted_from(const struct __sk_buff *skb) {
    struct bpf_xfrm_state state = {};
    return kernel_has_ipsec && xfrm_state(skb, 0, &state, sizeof(state), 0) == 0 ? state.spi : 0;
}
