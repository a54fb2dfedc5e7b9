// Release 0.1.0 declared pelnet::Standard under this path, so the path must keep working.
#pragma once

#include "pelnet/tools/padder/profile.hpp"
