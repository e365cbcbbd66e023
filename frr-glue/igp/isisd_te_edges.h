#pragma once

// With `mpls-te on`, isisd takes an edge onto a LAN to end at the designated router. Once it has
// the edge back, it corrects that but leaves the edge in that router's list too. Later it frees the
// edge a second time and dies. Link parameters on a LAN are enough, and we supply those.
// To be called between any two LSPs, and on every tick.
void srpm_mend_te_edges(void);
