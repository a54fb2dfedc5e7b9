/* A model that the CMake function pelnet_embed_models() has compiled into the program. The members
 * belong to that function: use pelnet::embedded_model() or pelnet_model_embedded(). */
#ifndef PELNET_EMBEDDED_H
#define PELNET_EMBEDDED_H

#include <stddef.h>

typedef struct pelnet_embedded_entry {
  char kind;
  const char* key;
  const char* text;
  int number;
} pelnet_embedded_entry;

typedef struct pelnet_embedded {
  const char* name;
  const char* tool;
  const pelnet_embedded_entry* entries;
  size_t count;
  const void* tensors;
} pelnet_embedded;

#endif
