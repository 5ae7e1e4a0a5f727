import { meta, options, type Recipe, type RowRule, tables } from './recipe.js';

/** Older installs have capitals in the names of their tables. */
const inBothCases = <Rule extends RowRule>(rules: Rule[]): Rule[] =>
  rules.flatMap((rule) => [rule, { ...rule, table: rule.table.toLowerCase() }]);

const config = (...names: string[]): RowRule[] => inBothCases([{ table: 'wfConfig', where: { name: names } }]);

const loginSettings = (...names: string[]): RowRule => ({ table: 'wfls_settings', where: { name: names } });

export const WORDFENCE: Recipe = {
  name: 'Wordfence',
  plugins: ['wordfence', 'wordfence-login-security'],
  noise: [
    ...config('lastAdminLogin', 'lastAttackDataSend*', 'lastBlockAggregation', 'lastBruteForceDataSendTime'),
    ...config('lastDailyCron', 'lastDashboardCheck', 'lastEmailHash', 'lastFalsePositiveSendTime'),
    ...config('lastNotificationID', 'lastPermissionsTemplateCheck', 'lastScanCompleted', 'lastScanFailureType'),
    ...config('lastScheduledScanStart', 'originalScheduledScanStart', 'allScansScheduled', 'noc1ScanSchedule'),
    ...config('scanFileProcessing', 'scanStageStatuses', 'scanStartAttempt', 'scanTime', 'currentCronKey'),
    ...config('wf_scanLastStatusTime', 'wf_scanRunning', 'wf_summaryItems', 'wfsd_engine*', 'wfKillRequested'),
    ...config('wfPeakMemory', 'wfScanStartVersion', 'wfStatusStartMsgs', 'lowResourceScanWaitStep'),
    ...config('total503s', 'totalAlertsSent', 'totalCountryBlocked', 'totalIPs*', 'totalLogin*', 'totalScansRun'),
    ...config('adminNoticeQueue', 'alertFreqTrack', 'emailedIssuesList', 'wafAlertLastSendTime', 'apiDelayedUntil'),
    ...config('coreHashes*', 'malwarePrefixes*', 'signatureUpdateTime', 'vulnerabilities_*', 'dashboardData'),
    ...config('supportContent', 'supportHash', 'tldlist', 'tldlistHash', 'whitelistHash', 'whitelistPresets'),
    ...config('detectProxy*', 'serverDNS', 'serverIP', 'timeoffset_wf*', 'dbTest', 'dbVersion', 'configWritingTest*'),
    ...config('wordpressVersion', 'wordpressPluginVersions', 'wordpressThemeVersions', 'wp_home_url', 'wp_site_url'),
    ...config('previousWflogsFileList', 'diagnosticsWflogsRemovalHistory', 'wafStatusCallbackNonce', 'needsGeoIPSync'),
    loginSettings('captcha-stats', 'ntp-offset', 'ntp-failure-count'),
    options('wordfence_lastSyncAttackData', 'wordfence_syncAttackDataAttempts', 'wordfence_syncingAttackData'),
    meta('usermeta', 'wfls-last-login', 'wfls-captcha-nonce'),
  ],
  liveOnly: [
    ...inBothCases(tables('wfHits', 'wfLogins', 'wfStatus', 'wfAuditEvents', 'wfSecurityEvents', 'wfWafFailures')),
    ...inBothCases(tables('wfBlockedIPLog', 'wfCrawlers', 'wfLiveTrafficHuman', 'wfLocs', 'wfReverseCache')),
    ...inBothCases(tables('wfSNIPCache', 'wfTrafficRates', 'wfNotifications', 'wfIssues', 'wfPendingIssues')),
    ...inBothCases(tables('wfFileChanges', 'wfFileMods', 'wfHoover', 'wfKnownFileList')),
    // Blocks and lockouts that the firewall made by itself.
    ...inBothCases([{ table: 'wfBlocks7', where: { type: ['2', '5', '6', '7', '8', '9'] } }]),
    // Each user's second factor and recovery codes, in their current and their older place.
    ...tables('wfls_2fa_secrets', 'wfls_role_counts'),
    ...config('twoFactorUsers', 'wordfenceCentral*'),
  ],
  totals: inBothCases([{ table: 'wfBlocks7', columns: ['lastAttempt', 'blockedHits'] }]),
  private: [
    ...config('encKey', 'longEncKey', 'activatingIP', 'adminUserList', 'suspiciousAdminUsernames'),
    loginSettings('shared-hash-secret', 'shared-symmetric-secret', 'last-secret-refresh'),
    // Addresses that an administrator blocked.
    ...inBothCases([{ table: 'wfBlocks7', where: { type: ['1'] } }]),
    // The firewall's state, where it is not in wp-content/wflogs, which never goes into git.
    ...tables('wfwafconfig'),
  ],
  personal: config('apiKey', 'cbl_cookieVal').map((rule) => ({ ...rule, columns: ['val'], fake: 'secret' })),
  // A block by country or by pattern has no address in this column.
  public: inBothCases([{ table: 'wfBlocks7', where: { type: ['3', '4'] }, columns: ['IP'] }]),
};
