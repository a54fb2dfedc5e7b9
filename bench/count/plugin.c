/* A qemu plugin that counts how often each basic block of a single-threaded program runs, for each
 * account (accounts.h). At the end it prints these lines:
 *
 *     block ACCOUNT ADDRESS INSTRUCTIONS RUNS
 *
 * Debian ships no header for qemu's plugin interface, so this file declares what it uses. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "accounts.h"

typedef uint64_t Id;
typedef void OnSystemCall(Id, unsigned, int64_t, uint64_t, uint64_t, uint64_t, uint64_t, uint64_t,
                          uint64_t, uint64_t, uint64_t);
size_t qemu_plugin_tb_n_insns(const void* translated);
uint64_t qemu_plugin_tb_vaddr(const void* translated);
void qemu_plugin_register_vcpu_tb_trans_cb(Id id, void (*call)(Id, void*));
void qemu_plugin_register_vcpu_tb_exec_cb(void* translated, void (*call)(unsigned, void*),
                                          int registers_used, void* data);
void qemu_plugin_register_vcpu_syscall_cb(Id id, OnSystemCall* call);
void qemu_plugin_register_atexit_cb(Id id, void (*call)(Id, void*), void* data);

/* qemu 9 and later want version 2, in which these functions are the same. */
#ifndef INTERFACE_VERSION
#define INTERFACE_VERSION 1
#endif
int qemu_plugin_version = INTERFACE_VERSION;

typedef struct Block {
  struct Block* previous;
  uint64_t address;
  size_t instructions;
  uint64_t runs[account_limit];
} Block;

static Block* last_block;
static uint64_t account = uncounted_account;

static void on_run(unsigned processor, void* block) { ++((Block*)block)->runs[account]; }

static void on_translation(Id id, void* translated) {
  const int no_registers = 0;
  Block* const block = calloc(1, sizeof *block);
  if (block == NULL) abort();
  block->previous = last_block;
  block->address = qemu_plugin_tb_vaddr(translated);
  block->instructions = qemu_plugin_tb_n_insns(translated);
  last_block = block;
  qemu_plugin_register_vcpu_tb_exec_cb(translated, on_run, no_registers, block);
}

static void on_system_call(Id id, unsigned processor, int64_t number, uint64_t first,
                           uint64_t second, uint64_t third, uint64_t fourth, uint64_t fifth,
                           uint64_t sixth, uint64_t seventh, uint64_t eighth) {
  if (number == charge_system_call && first < account_limit) account = first;
}

static void on_exit_of_program(Id id, void* data) {
  for (const Block* block = last_block; block != NULL; block = block->previous) {
    for (int i = uncounted_account + 1; i < account_limit; ++i) {
      if (block->runs[i] == 0) continue;
      printf("block %d %" PRIu64 " %zu %" PRIu64 "\n", i, block->address, block->instructions,
             block->runs[i]);
    }
  }
  fflush(stdout);
}

int qemu_plugin_install(Id id, const void* information, int count, char** arguments) {
  qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation);
  qemu_plugin_register_vcpu_syscall_cb(id, on_system_call);
  qemu_plugin_register_atexit_cb(id, on_exit_of_program, NULL);
  return 0;
}
