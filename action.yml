name: staging
description: Deploy a self-hosted WordPress site from git, with no failed request
branding: { icon: upload-cloud, color: blue }

inputs:
  command:
    description: deploy, rollback, promote or snapshot. The last two push their commit.
    default: deploy
  environment:
    description: The environment to act on. Defaults to production, and for promote to staging.
  directory:
    description: The folder that holds staging.yml.
    default: .
  ssh-key:
    description: A private key with no passphrase, from a secret.
  known-hosts:
    description: The server's lines of known_hosts. Required with ssh-key.
  ssh-config:
    description: More ssh config, such as an alias or a jump host.
  ref:
    description: For deploy, the commit. Defaults to the one that is checked out.
  dry-run:
    description: For deploy, true only says what would change.
  force:
    description: For deploy, true starts a fresh container even when nothing changed.
  db:
    description: For deploy and promote, merge, replace or keep.
  on-conflict:
    description: For deploy, promote and rollback, stop, git or live.
  discard:
    description: For deploy, promote and rollback, true goes on although the environment has edits that git lacks.
  allow-older:
    description: For deploy and promote, true lets an older commit replace a newer release.
  to:
    description: For rollback, the release. Defaults to the previous one.
  confirm:
    description: true agrees to whatever the command would ask, as --yes does.

outputs:
  release:
    description: The number of the release that is live afterwards.
    value: ${{ steps.staging.outputs.release }}
  url:
    description: The environment's address.
    value: ${{ steps.staging.outputs.url }}
  commit:
    description: The commit that is live afterwards, or that a snapshot made.
    value: ${{ steps.staging.outputs.commit }}
  changed:
    description: false when there was nothing to do.
    value: ${{ steps.staging.outputs.changed }}

runs:
  using: composite
  steps:
    - name: Install staging
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        if [ ! -f dist/cli/action/main.js ]; then
          npm ci --include=dev --ignore-scripts --no-audit --no-fund
          npm run prepare
        fi

    - name: Run staging
      id: staging
      shell: bash
      run: exec node "$GITHUB_ACTION_PATH/dist/cli/action/main.js"
      env:
        INPUT_COMMAND: ${{ inputs.command }}
        INPUT_ENVIRONMENT: ${{ inputs.environment }}
        INPUT_DIRECTORY: ${{ inputs.directory }}
        INPUT_SSH_KEY: ${{ inputs.ssh-key }}
        INPUT_KNOWN_HOSTS: ${{ inputs.known-hosts }}
        INPUT_SSH_CONFIG: ${{ inputs.ssh-config }}
        INPUT_REF: ${{ inputs.ref }}
        INPUT_DRY_RUN: ${{ inputs.dry-run }}
        INPUT_FORCE: ${{ inputs.force }}
        INPUT_DB: ${{ inputs.db }}
        INPUT_ON_CONFLICT: ${{ inputs.on-conflict }}
        INPUT_DISCARD: ${{ inputs.discard }}
        INPUT_ALLOW_OLDER: ${{ inputs.allow-older }}
        INPUT_TO: ${{ inputs.to }}
        INPUT_CONFIRM: ${{ inputs.confirm }}
