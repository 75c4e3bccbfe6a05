static float clamp(float value, const float range[2]) {
    return value < range[0] ? range[0] : value > range[1] ? range[1] : value;
}

/* Adds a reading to its frames, of which the oldest is first. Returns where the next reading's frames begin. */
static float *record(float *frames, const float *reading, size_t width) {
    memmove(frames, frames + width, (FRAMES - 1) * width * sizeof *frames);
    memcpy(frames + (FRAMES - 1) * width, reading, width * sizeof *frames);
    return frames + FRAMES * width;
}

static void observe(policy_state *state, const float gyro[3], const float down[3], const float *positions,
                    const float *velocities, const float command[3]) {
    float asked[3], offsets[POLICY_MOTORS], rates[POLICY_MOTORS];
    float *frames = state->inputs;
    for (size_t axis = 0; axis < 3; axis++) {
        asked[axis] = clamp(command[axis], policy_command_ranges[axis]);
    }
    for (size_t motor = 0; motor < POLICY_MOTORS; motor++) {
        offsets[motor] = positions[motor] - policy_stance[motor];
#ifdef VELOCITY_CLIP
        const float range[2] = {-VELOCITY_CLIP, VELOCITY_CLIP};
        rates[motor] = clamp(velocities[motor], range);
#else
        rates[motor] = velocities[motor];
#endif
    }
    frames = record(frames, gyro, 3);
    frames = record(frames, down, 3);
    frames = record(frames, asked, 3);
    frames = record(frames, offsets, POLICY_MOTORS);
    frames = record(frames, rates, POLICY_MOTORS);
    frames = record(frames, state->action, POLICY_MOTORS);
#ifdef PHASE_STEP
    /* A whole turn of the phase is 2^64. */
    const float angle = (float)(uint32_t)(state->phase >> 32) * (6.2831853f / 4294967296.0f);
    const float sine_and_cosine[2] = {sinf(angle), cosf(angle)};
    record(frames, sine_and_cosine, 2);
#endif
}

static void tick(policy_state *state) {
#ifdef PHASE_STEP
    state->phase += PHASE_STEP;
#else
    (void)state;
#endif
}

void policy_reset(policy_state *state) {
    memset(state, 0, sizeof *state);
}

void policy_step(policy_state *state, const float gyro[3], const float down[3], const float *positions,
                 const float *velocities, const float command[3], float *targets) {
    float outputs[2][WIDEST];
    const float *input = state->inputs, *weights = parameters;
    /* The first readings fill the history. That takes one tick of the clock, as in unitree_rl_lab's controller. */
    if (!state->has_stepped) {
        tick(state);
        for (size_t frame = 0; frame < FRAMES; frame++) {
            observe(state, gyro, down, positions, velocities, command);
        }
        state->has_stepped = 1;
    }
    tick(state);
    observe(state, gyro, down, positions, velocities, command);
    /* A layer's parameters are a row of weights for each output, and then the biases. */
    for (size_t layer = 0; layer < LAYERS; layer++) {
        const size_t columns = widths[layer], rows = widths[layer + 1];
        const float *biases = weights + rows * columns;
        float *output = outputs[layer % 2];
        for (size_t row = 0; row < rows; row++) {
            float sum = biases[row];
            for (size_t column = 0; column < columns; column++) {
                sum += weights[row * columns + column] * input[column];
            }
            output[row] = tanhf(sum);
        }
        input = output;
        weights = biases + rows;
    }
    for (size_t motor = 0; motor < POLICY_MOTORS; motor++) {
        state->action[motor] = clamp(action_centre[motor] + action_scale[motor] * input[motor], action_ranges[motor]);
        targets[motor] = clamp(target_offset[motor] + target_scale[motor] * state->action[motor], target_ranges[motor]);
    }
}
