/* How pelnet-count tells the qemu plugin what the instructions that follow belong to. */
#pragma once

enum {
  /* The program makes this system call, with an account's number as its argument. No system has
   * such a call, so it has no other effect. */
  charge_system_call = 5000,
  /* A program starts in this account, whose instructions are not reported. */
  uncounted_account = 0,
  account_limit = 64
};
