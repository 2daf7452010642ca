/* Ransack's C interface: the codecs, CRAM blocks and the archive.
 *
 * A function that can fail returns a ransack_status, and then leaves its results null or zero. Any function may run on
 * many threads at once; use each writer, and each reader with its cursors, from one thread at a time. */
#ifndef RANSACK_RANSACK_H
#define RANSACK_RANSACK_H

#include <stddef.h>
#include <stdint.h>

#include "ransack/export.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum ransack_status {
    RANSACK_OK = 0,
    RANSACK_TRUNCATED = 1,        /* the data ends early */
    RANSACK_CORRUPT = 2,          /* the data contradicts itself or its checksum */
    RANSACK_TOO_LARGE = 3,        /* a size is above the caller's limit or the format's */
    RANSACK_UNSUPPORTED = 4,      /* written by a newer ransack, or with a method that this one lacks */
    RANSACK_INVALID_ARGUMENT = 5, /* the caller asked for something impossible */
    RANSACK_IO = 6,               /* reading or writing failed */
    RANSACK_NO_MEMORY = 7
} ransack_status;

/* The place and the cause of this thread's latest failure. Valid until its next. */
RANSACK_API const char* ransack_last_error(void);

/* Such as "1.0.0". */
RANSACK_API const char* ransack_version(void);

/* Bytes that the library has allocated. */
typedef struct ransack_bytes {
    const uint8_t* data;
    size_t size;
    void* owner; /* the library's */
} ransack_bytes;

/* Frees and empties them. */
RANSACK_API void ransack_bytes_free(ransack_bytes* bytes);

/* ---- Codecs and blocks ---- */

/* Methods, by their ids in a CRAM block. No other CRAM reader knows the last two. */
enum {
    RANSACK_METHOD_AUTO = -1,
    RANSACK_METHOD_RAW = 0,
    RANSACK_METHOD_GZIP = 1,
    RANSACK_METHOD_RANS4X8 = 4,
    RANSACK_METHOD_RANSNX16 = 5,
    RANSACK_METHOD_TANS = 0xf0,
    RANSACK_METHOD_ADAPTIVE = 0xf1
};

/* An order is 0, 1 or this. */
enum { RANSACK_ORDER_AUTO = -1 };

/* A codec's bare stream. It does not name its method, so RANSACK_METHOD_AUTO is refused, and has no checksum. */
RANSACK_API ransack_status ransack_encode(int method, int order, const void* data, size_t size, ransack_bytes* stream);

/* Refuses, before allocating, a stream that holds more than `limit` bytes. */
RANSACK_API ransack_status ransack_decode(int method, const void* stream, size_t size, size_t limit,
                                          ransack_bytes* data);

/* One CRAM block of external content, with its method, sizes and CRC32. */
RANSACK_API ransack_status ransack_block_encode(int method, int order, int32_t content_id, const void* data,
                                                size_t size, ransack_bytes* block);

/* Decodes the block that `bytes` starts with. `block_size`, unless null, gets its length, to find the next by. */
RANSACK_API ransack_status ransack_block_decode(const void* bytes, size_t size, size_t limit, ransack_bytes* data,
                                                size_t* block_size);

/* ---- Writing an archive ---- */

typedef struct ransack_writer ransack_writer;

enum {
    RANSACK_WRITE_OVERWRITE = 1, /* replace an older file */
    RANSACK_WRITE_VERIFY = 2     /* decode each slice and compare it before it is written */
};

/* `path` may be "-". `threads` counts workers: 1 starts no thread, and 0 means as many as CPUs and memory allow.
 * `slice_bytes` is 0 for the default. */
RANSACK_API ransack_status ransack_writer_open(const char* path, unsigned flags, unsigned threads, size_t slice_bytes,
                                               ransack_writer** writer);

/* Likewise, but stores the bases against a FASTA file, plain or compressed. Readers will need its contigs. */
RANSACK_API ransack_status ransack_writer_open_against(const char* path, const char* fasta, unsigned flags,
                                                       unsigned threads, size_t slice_bytes, ransack_writer** writer);

/* Before the first piece: the most record bytes in a page, which is what a query decodes, unless one record is longer.
 * 0 is the default: 1 MiB, but one page for a slice of unsorted or unplaced records. */
RANSACK_API ransack_status ransack_writer_set_page_bytes(ransack_writer* writer, size_t page_bytes);

/* The next piece of an uncompressed BAM stream, which starts with "BAM\1". Pieces may end anywhere. */
RANSACK_API ransack_status ransack_writer_write(ransack_writer* writer, const void* piece, size_t size);

/* Writes the index, syncs the file and gives it its name. */
RANSACK_API ransack_status ransack_writer_finish(ransack_writer* writer);

/* Once it is finished: a sentence on each way in which that FASTA does not fit the reads, counting from 0, then null.
 */
RANSACK_API const char* ransack_writer_warning(const ransack_writer* writer, size_t number);

/* An archive that was not finished is discarded. Like the other functions that free, it takes null. */
RANSACK_API void ransack_writer_free(ransack_writer* writer);

/* ---- Reading an archive ---- */

typedef struct ransack_reader ransack_reader;
typedef struct ransack_cursor ransack_cursor;

enum { RANSACK_READ_SALVAGE = 1 }; /* skip what is damaged, and list it: see ransack_reader_loss */

/* In place of a reference's id. */
enum { RANSACK_UNPLACED = -1, RANSACK_EVERYTHING = -2 };

/* The fields that a query wants. The others are not decoded, and what they hold is unspecified. */
enum {
    RANSACK_FIELD_QNAME = 1 << 0,
    RANSACK_FIELD_FLAG = 1 << 1,
    RANSACK_FIELD_RNAME = 1 << 2,
    RANSACK_FIELD_POS = 1 << 3,
    RANSACK_FIELD_MAPQ = 1 << 4,
    RANSACK_FIELD_CIGAR = 1 << 5,
    RANSACK_FIELD_RNEXT = 1 << 6,
    RANSACK_FIELD_PNEXT = 1 << 7,
    RANSACK_FIELD_TLEN = 1 << 8,
    RANSACK_FIELD_SEQ = 1 << 9,
    RANSACK_FIELD_QUAL = 1 << 10,
    RANSACK_FIELD_TAGS = 1 << 11,
    RANSACK_FIELD_ALL = (1 << 12) - 1
};

/* `path` may be "-". A pipe, or an archive under salvage, serves one query or one verify. */
RANSACK_API ransack_status ransack_reader_open(const char* path, unsigned flags, ransack_reader** reader);

/* Free its cursors first. */
RANSACK_API void ransack_reader_free(ransack_reader* reader);

/* The BAM stream up to its first record. It lives as long as the reader, as do the references' names. */
RANSACK_API ransack_status ransack_reader_header(ransack_reader* reader, const uint8_t** header, size_t* size);

RANSACK_API int32_t ransack_reader_reference_count(const ransack_reader* reader);
RANSACK_API ransack_status ransack_reader_reference(const ransack_reader* reader, int32_t id, const char** name,
                                                    uint32_t* length);

/* RANSACK_INVALID_ARGUMENT if the header has no such reference. */
RANSACK_API ransack_status ransack_reader_find_reference(const ransack_reader* reader, const char* name, int32_t* id);

/* From the index, as `samtools idxstats` gives them. */
RANSACK_API ransack_status ransack_reader_counts(const ransack_reader* reader, int32_t reference, uint64_t* mapped,
                                                 uint64_t* unmapped);

/* For an archive that was stored against a reference: the FASTA file to try before RANSACK_REFERENCE, REF_PATH,
 * REF_CACHE and the recorded path. Reading bases gives RANSACK_INVALID_ARGUMENT if their contig is missing or
 * different. */
RANSACK_API ransack_status ransack_reader_use_fasta(ransack_reader* reader, const char* fasta);

/* Each contig that it needs, counting from 0; after the last, `name` is null. A pipe shows those met so far. The texts
 * are valid until the next call with `number` 0, which makes the list. */
RANSACK_API ransack_status ransack_reader_contig(ransack_reader* reader, size_t number, const char** name,
                                                 uint64_t* length, const char** md5);

/* Decodes everything, and checks it against its checksums and the index. */
RANSACK_API ransack_status ransack_reader_verify(ransack_reader* reader, unsigned threads);

/* A sentence on each loss that salvage has met, counting from 0, then null. Valid until the next record is read. */
RANSACK_API const char* ransack_reader_loss(const ransack_reader* reader, size_t number);

/* The records that overlap [begin, end), counted from 0, on a reference. With RANSACK_UNPLACED and RANSACK_EVERYTHING
 * the range is ignored. */
RANSACK_API ransack_status ransack_reader_query(ransack_reader* reader, int32_t reference, int64_t begin, int64_t end,
                                                uint32_t fields, unsigned threads, ransack_cursor** cursor);

/* The next BAM record, from its block_size field on, valid until the next call. Null at the end, with RANSACK_OK. */
RANSACK_API ransack_status ransack_cursor_next(ransack_cursor* cursor, const uint8_t** record, size_t* size);

RANSACK_API void ransack_cursor_free(ransack_cursor* cursor);

#ifdef __cplusplus
}
#endif

#endif
