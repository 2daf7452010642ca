/* Marks the library's public symbols. All others are hidden. */
#ifndef RANSACK_EXPORT_H
#define RANSACK_EXPORT_H

#define RANSACK_API __attribute__((visibility("default")))

#endif
