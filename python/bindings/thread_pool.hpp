// The threads of the Python package's calls.
//
// OpenMP cannot serve here. Once any library of the process has used GNU's runtime, a forked child
// waits for ever for threads that it does not have, and multiprocessing and data loaders fork.
#pragma once

namespace pelnet::python {

/// This is a pelnet::ParallelFor that needs no `pool`. Each calling thread has helper threads of
/// its own, which start when they are first needed, and again in a forked child.
void parallel_for(void* pool, int count, void (*task)(void* data, int index), void* data);

}  // namespace pelnet::python
