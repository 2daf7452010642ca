/* For programs that use htslib. Link with libransack-hts: `pkg-config --libs ransack-hts`. */
#ifndef RANSACK_HTS_H
#define RANSACK_HTS_H

#include "ransack/export.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Makes htslib open "ransack:x.rsk" wherever it opens a BAM file, with no plugin to find. Call it before other threads
 * use htslib; a second call is harmless. Returns 0, or -1 if htslib refused. */
RANSACK_API int ransack_register_scheme(void);

#ifdef __cplusplus
}
#endif

#endif
