// Tells the engine who holds the labels that cannot be PSIDs.
#pragma once

#include <stdio.h>

// Writes the member `labelHolders`.
void srpm_report_label_holders(FILE *out);
