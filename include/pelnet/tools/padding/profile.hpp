// The path under which 0.1.0 declared Standard.
#pragma once

#include "pelnet/tools/padder/profile.hpp"
