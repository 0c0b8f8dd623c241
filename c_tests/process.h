/* What the tests of threads, forks and memory need from the system. */
#ifndef PROCESS_H
#define PROCESS_H

#include <stdio.h>
#include <string.h>

/* A field of /proc/self/status, such as "Threads:" or "VmSize:" (in kB), or -1. */
static inline long process_status(const char *field) {
    char line[256];
    long value = -1;
    FILE *file = fopen("/proc/self/status", "r");
    while (file && fgets(line, sizeof line, file))
        if (strncmp(line, field, strlen(field)) == 0) sscanf(line + strlen(field), "%ld", &value);
    if (file) fclose(file);
    return value;
}

#endif
