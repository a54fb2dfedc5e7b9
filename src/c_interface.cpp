#define PELNET_IMPLEMENTATION
#include "pelnet/pelnet.h"
